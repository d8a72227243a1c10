"""Each segment's IRB capital under the final, the long-run and the foundation LGD, and under every method."""

import math

import polars as pl

from lgd_models.exposures import totals
from lgd_models.notes import Note, joined
from pipelines.assets.by_segment import BySegment, each_segment
from pipelines.assets.capital.by_exposure import DEFAULTED
from pipelines.assets.table_asset import Step, table_asset
from warehouse import frames
from warehouse.catalogue import capital, results

_OF_FLOORS = ("LGD is raised", "lower floor")


@table_asset(capital.BY_LGD, exposures=capital.BY_EXPOSURE, estimates=results.DOWNTURN_LGD_BY_METHOD)
def capital_by_lgd(step: Step, exposures: pl.DataFrame, estimates: pl.DataFrame) -> pl.DataFrame:
    regime, methods = step.settings.regime, BySegment(estimates)
    records: list[dict[str, object]] = []
    for key, rows in each_segment(exposures):
        currencies, classes = (sorted(set(rows[name].drop_nulls())) for name in ("currency", "asset_class"))
        mixed = len(currencies) > 1 or currencies == ["mixed"]
        if mixed and rows["exposure_source"][0] == "exposures":
            step.warn(
                Note("The exposures are in several currencies, so only marts.capital_by_exposure has them."), **key
            )
        remarks = sorted({part for text in rows["note"].drop_nulls().unique() for part in text.split("; ")})
        shared = {
            **key,
            "currency": "mixed" if mixed else next(iter(currencies), None),
            "asset_class": ", ".join(classes),
            "exposure_source": rows["exposure_source"][0],
            "synthetic": rows["synthetic"].any(),
            "defaulted_ead": None if mixed or rows["ead"].has_nulls() else math.fsum(rows.filter(DEFAULTED)["ead"]),
        }

        own = methods[key].select("method", "downturn_lgd", pl.when(~pl.col("usable")).then("note")).rows()
        sources = {
            "final": None,
            "foundation": "retail has no foundation LGD" if rows["foundation_lgd"].has_nulls() else None,
            "long_run": "there is no long-run LGD" if rows["long_run_lgd"].has_nulls() else None,
            **{method: why if lgd is None else why and f"not usable: {why}" for method, lgd, why in own},
        }
        others = {method: lgd for method, lgd, _ in own}
        each = {} if mixed else totals(rows, regime, others, edition=step.settings.edition)
        for source, remark in sources.items():
            apart = mixed and "the EADs are in several currencies and are not added"
            notes = [text for text in remarks if source == "final" or not any(words in text for words in _OF_FLOORS)]
            records.append(
                {**shared, "lgd_source": source, **each.get(source, {}), "note": joined(apart, remark, *notes)}
            )
    return frames.from_records(capital.BY_LGD, records)
