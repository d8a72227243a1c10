"""Each segment's IRB capital under the final, the long-run and the foundation LGD, and under every method."""

import math
from dataclasses import replace

import polars as pl

from lgd_models import regimes
from pipelines.assets.capital.by_exposure import DEFAULTED, figures
from pipelines.assets.history.segment_terms import terms_of
from pipelines.assets.notes import joined
from pipelines.assets.table_asset import BySegment, Step, each_segment, table_asset
from warehouse import frames
from warehouse.catalogue import capital, core, results

_AMOUNTS, _RATES = ("ead", "rwa", "expected_loss"), ("pd", "lgd", "k")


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

        terms = terms_of(step.settings.of(**key), key["product"])
        foundation = {kind: replace(terms, asset_class=kind).foundation_lgd for kind in classes}
        supervisory = pl.col("asset_class").replace_strict(foundation, return_dtype=pl.Float64)
        options = {
            "final": (figures(pl.col("lgd"), pl.col("elbe"), regime), None),
            # Under the foundation approach a defaulted exposure has no capital, and is expected to lose its LGD.
            "foundation": (
                figures(supervisory, supervisory, regime),
                "retail has no foundation LGD" if None in foundation.values() else None,
            ),
        }
        own = methods[key].select("method", "downturn_lgd", pl.when(~pl.col("usable")).then("note")).rows()
        for source, lgd, why in (("long_run", next(iter(described[key]["long_run_lgd"]), None), None), *own):
            remark = why and f"not usable: {why}" if lgd is not None else why or "there is no long-run LGD"
            options[source] = (figures(pl.lit(lgd, pl.Float64), pl.col("elbe"), regime), remark)

        for source, (columns, remark) in options.items():
            totals = {} if mixed else _totals(rows.select("ead", "pd", **columns))
            apart = mixed and "the EADs are in several currencies and are not added"
            notes = [text for text in remarks if source == "final" or "LGD is raised" not in text]
            records.append({**shared, "lgd_source": source, **totals, "note": joined(apart, remark, *notes)})
    return frames.from_records(capital.BY_LGD, records)


def _totals(rows: pl.DataFrame) -> dict[str, float | None]:
    """A total that would leave an exposure out is None. Without any EAD, the exposures count alike."""

    def total(values: pl.Series) -> float | None:
        return None if values.has_nulls() else float(values.to_numpy().sum())

    ead = total(rows["ead"])
    weights = rows["ead"] / ead if ead else 1 / rows.height
    return {name: total(rows[name]) for name in _AMOUNTS} | {name: total(rows[name] * weights) for name in _RATES}
