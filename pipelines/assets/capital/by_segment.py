"""Each segment's IRB capital under the final, the long-run and the foundation LGD, and under every method."""

import math
from dataclasses import replace

import polars as pl

from lgd_models import regimes
from lgd_models.exposures import totals
from lgd_models.notes import joined
from pipelines.assets.by_segment import BySegment, each_segment
from pipelines.assets.capital.by_exposure import DEFAULTED
from pipelines.assets.history.segment_terms import terms_of
from pipelines.assets.table_asset import Step, table_asset
from warehouse import frames
from warehouse.catalogue import capital, core, results


@table_asset(
    capital.BY_LGD, exposures=capital.BY_EXPOSURE, segments=core.SEGMENTS, estimates=results.DOWNTURN_LGD_BY_METHOD
)
def capital_by_lgd(
    step: Step, exposures: pl.DataFrame, segments: pl.DataFrame, estimates: pl.DataFrame
) -> pl.DataFrame:
    regime, described, methods = (
        regimes.REGIMES[step.settings.downturn.regime],
        BySegment(segments),
        BySegment(estimates),
    )
    records: list[dict[str, object]] = []
    for key, rows in each_segment(exposures):
        currencies, classes = (sorted(set(rows[name].drop_nulls())) for name in ("currency", "asset_class"))
        mixed = len(currencies) > 1 or currencies == ["mixed"]
        if mixed and rows["exposure_source"][0] == "exposures":
            step.warn("The exposures are in several currencies, so only marts.capital_by_exposure has them.", **key)
        remarks = sorted({part for text in rows["note"].drop_nulls().unique() for part in text.split("; ")})
        shared = {
            **key,
            "currency": "mixed" if mixed else next(iter(currencies), None),
            "asset_class": ", ".join(classes),
            "exposure_source": rows["exposure_source"][0],
            "synthetic": rows["synthetic"].any(),
            "defaulted_ead": None if mixed or rows["ead"].has_nulls() else math.fsum(rows.filter(DEFAULTED)["ead"]),
        }

        terms = terms_of(step.settings, key)
        foundation = {kind: replace(terms, asset_class=kind).foundation_lgd for kind in classes}
        supervisory = pl.col("asset_class").replace_strict(foundation, return_dtype=pl.Float64)
        options = {
            "final": (pl.col("lgd"), pl.col("elbe"), None),
            # Under the foundation approach a defaulted exposure has no capital, and is expected to lose its LGD.
            "foundation": (
                supervisory,
                supervisory,
                "retail has no foundation LGD" if None in foundation.values() else None,
            ),
        }
        own = methods[key].select("method", "downturn_lgd", pl.when(~pl.col("usable")).then("note")).rows()
        for source, lgd, why in (("long_run", next(iter(described[key]["long_run_lgd"]), None), None), *own):
            remark = why and f"not usable: {why}" if lgd is not None else why or "there is no long-run LGD"
            options[source] = (pl.lit(lgd, pl.Float64), pl.col("elbe"), remark)

        each = [{}] * len(options) if mixed else totals(rows, regime, [option[:2] for option in options.values()])
        for (source, (*_, remark)), figures in zip(options.items(), each, strict=True):
            apart = mixed and "the EADs are in several currencies and are not added"
            notes = [text for text in remarks if source == "final" or "LGD is raised" not in text]
            records.append({**shared, "lgd_source": source, **figures, "note": joined(apart, remark, *notes)})
    return frames.from_records(capital.BY_LGD, records)
