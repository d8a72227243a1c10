"""Each segment's IRB capital under the final, the long-run and the foundation LGD, and under every method."""

import math
from functools import partial

import polars as pl

from lgd_models.exposures import totals
from lgd_models.notes import Note, joined
from lgd_models.regimes import Regime
from pipelines.assets.by_segment import BySegment, key_of
from pipelines.assets.capital.by_exposure import DEFAULTED
from pipelines.assets.table_asset import Step, table_asset
from warehouse import frames
from warehouse.catalogue import capital, results

_OF_FLOORS = ("LGD is raised", "lower floor")


@table_asset(capital.BY_LGD, exposures=capital.BY_EXPOSURE, estimates=results.DOWNTURN_LGD_BY_METHOD)
def capital_by_lgd(step: Step, exposures: pl.DataFrame, estimates: pl.DataFrame) -> pl.DataFrame:
    methods, summed = BySegment(estimates), partial(_by_lgd, step.settings.regime, step.settings.edition)
    each = step.workers.each(summed, [(key, rows, methods[key]) for key, rows in BySegment(exposures)])
    for first, *_ in each:
        if (first["currency"], first["exposure_source"]) == ("mixed", "exposures"):
            said = Note("The exposures are in several currencies, so only marts.capital_by_exposure has them.")
            step.warn(said, **key_of(first))
    return frames.from_records(capital.BY_LGD, (record for records in each for record in records))


def _by_lgd(
    regime: Regime, edition: int, segment: tuple[dict[str, str], pl.DataFrame, pl.DataFrame]
) -> list[dict[str, object]]:
    key, rows, methods = segment
    currencies, classes = (sorted(set(rows[name].drop_nulls())) for name in ("currency", "asset_class"))
    mixed = len(currencies) > 1 or currencies == ["mixed"]
    remarks = sorted({part for text in rows["note"].drop_nulls().unique() for part in text.split("; ")})
    shared = {
        **key,
        "currency": "mixed" if mixed else next(iter(currencies), None),
        "asset_class": ", ".join(classes),
        "exposure_source": rows["exposure_source"][0],
        "synthetic": rows["synthetic"].any(),
        "defaulted_ead": None if mixed or rows["ead"].has_nulls() else math.fsum(rows.filter(DEFAULTED)["ead"]),
    }
    own = methods.select("method", "downturn_lgd", pl.when(~pl.col("usable")).then("note")).rows()
    sources = {
        "final": None,
        "foundation": "retail has no foundation LGD" if rows["foundation_lgd"].has_nulls() else None,
        "long_run": "there is no long-run LGD" if rows["long_run_lgd"].has_nulls() else None,
        **{method: why if lgd is None else why and f"not usable: {why}" for method, lgd, why in own},
    }
    each = {} if mixed else totals(rows, regime, {method: lgd for method, lgd, _ in own}, edition=edition)
    apart, records = mixed and "the EADs are in several currencies and are not added", []
    for source, remark in sources.items():
        notes = [text for text in remarks if source == "final" or not any(words in text for words in _OF_FLOORS)]
        records.append({**shared, "lgd_source": source, **each.get(source, {}), "note": joined(apart, remark, *notes)})
    return records
