"""Each exposure's IRB terms, and its capital under the final downturn LGD."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from operator import call
from typing import Any, get_args

import polars as pl

from lgd_models import capital, editions
from lgd_models.downturn import Terms
from lgd_models.exposures import Level, priced
from lgd_models.notes import Note
from pipelines.assets.by_segment import BySegment, key_of, with_text
from pipelines.assets.history.segment_terms import terms_in, terms_of
from pipelines.assets.table_asset import Some, Step, table_asset
from pipelines.errors import InputError, Place, some
from pipelines.ingest.formats.problems import refuse_rows
from pipelines.ingest.sources.repeats import refuse_repeats
from pipelines.settings import Settings
from warehouse import frames
from warehouse.catalogue import capital as tables
from warehouse.catalogue import core, results, workouts
from warehouse.catalogue.fields import SEGMENT_KEY

DEFAULTED = pl.col("pd") == 1
_HIGH_PD, _LONG_MATURITY, _LARGEST_SME = 0.3, 10, Terms().sales_used
_SNAPSHOT = r'(?i)"(?:(?:as[ _]?of|report(?:ing)?|snapshot)[ _]?)?(?:date|year|quarter|month|period)?":"([^"]*)"'
_KINDS = (*get_args(capital.Collateral), "none")
_OWED = ("ead", "pv_costs", "pv_indirect_costs", "pv_drawings")


def _each_loan(settings: Settings) -> bool:
    return editions.edition(settings.edition).prices_each_loan


@table_asset(
    tables.BY_EXPOSURE,
    exposures=tables.ALL_EXPOSURES,
    undated=Some(tables.EXPOSURES, columns=SEGMENT_KEY, distinct=True),
    history=core.ANNUAL_HISTORY,
    segments=core.SEGMENTS,
    final=results.DOWNTURN_LGD,
    steps=results.DOWNTURN_STEPS,
    grades=results.GRADES,
    open_workouts=Some(
        workouts.REALIZED_LGD,
        lambda settings: f"status = 'open' AND {_each_loan(settings)}",
        (*SEGMENT_KEY, "facility_id", "default_date", *_OWED, "pv_recoveries", "pv_projected"),
    ),
)
def capital_by_exposure(
    step: Step,
    exposures: pl.DataFrame,
    undated: pl.DataFrame,
    history: pl.DataFrame,
    segments: pl.DataFrame,
    final: pl.DataFrame,
    steps: pl.DataFrame,
    grades: pl.DataFrame,
    open_workouts: pl.DataFrame,
) -> pl.DataFrame:
    refuse_repeats(exposures.drop_nulls("facility_id"), [*SEGMENT_KEY, "facility_id"], "exposure")
    if step.as_of and undated.height:
        step.warn(Note(f"Exposures have no date, so capital uses them as they are, and not as of {step.as_of}."))
    if _each_loan(step.settings):
        exposures = _with_workouts(_with_collateral(exposures), open_workouts)
    given, histories, ladders, graded = map(BySegment, (exposures, history, steps, grades))
    tasks: list[Callable[[], pl.DataFrame]] = []
    for segment in segments.join(final.select(*SEGMENT_KEY, "downturn_lgd"), on=SEGMENT_KEY).iter_rows(named=True):
        rows = given[segment]
        if segment["long_run_source"] == "placeholder":
            if rows.height:
                step.warn(
                    (
                        "Its exposures have no capital while the long-run LGD is a placeholder. "
                        "Set [loss_rates.long_run_lgd]."
                    ),
                    **key_of(segment),
                )
            continue
        rows = _given(step, rows) if rows.height else _book(segment, histories[segment])
        level, terms = _level(segment, ladders[segment]), terms_in(step.settings, segment)
        rows = rows.with_columns(synthetic=pl.col("synthetic") | segment["synthetic"])
        tasks.append(_pricing(step, rows, terms, level, graded[segment]))
    for key, rows in BySegment(exposures.join(segments, on=SEGMENT_KEY, how="anti")):
        if step.settings.of(**key).override is not None and not step.as_of:
            fault = f"[segments.{'.'.join(key.values())}] has an override, but only exposures and no history"
            raise InputError.at(
                Place("lgd.toml"), fault, "Add an annual history of a year or more; its lgd may be empty."
            )
        step.warn(
            f"The exposures of {' / '.join(key.values())} in {rows['file_name'][0]} have no capital: no history gives "
            "that segment an LGD. Check the spelling."
        )
        tasks.append(_pricing(step, _given(step, rows), terms_of(step.settings, key), Level(None), grades.clear()))
    return frames.stack(tables.BY_EXPOSURE, step.workers.each(call, tasks))


def _with_collateral(exposures: pl.DataFrame) -> pl.DataFrame:
    """Only the second edition reads these columns, so only it may refuse them."""
    kind = pl.col("collateral").str.replace_all(r"[\s-]+", "_").replace("unsecured", "none")
    unknown, negative = (exposures.filter(one) for one in (~kind.is_in(_KINDS), pl.col("collateral_value") < 0))
    refuse_rows(unknown, "collateral", "{collateral!r} is no kind of collateral", f"Use {', '.join(_KINDS)}.")
    refuse_rows(negative, "collateral_value", "{collateral_value} is below zero", "Give the collateral's value.")
    return exposures.with_columns(kind)


def _with_workouts(exposures: pl.DataFrame, open_workouts: pl.DataFrame) -> pl.DataFrame:
    """The share of what is unrecovered that is not expected back, as in marts.expected_loss_best_estimate."""
    key, unrecovered = [*SEGMENT_KEY, "facility_id"], pl.sum_horizontal(_OWED) - pl.col("pv_recoveries")
    latest = open_workouts.sort("default_date").unique(key, keep="last").filter(unrecovered > 0)
    estimates = latest.select(*key, workout_elbe=(1 - pl.col("pv_projected") / unrecovered).clip(lower_bound=0))
    return exposures.join(estimates, on=key, how="left", maintain_order="left")


def _level(segment: dict[str, Any], steps: pl.DataFrame) -> Level:
    margins = math.fsum(steps.filter(steps["rule"].str.starts_with("margin_"))["change"])
    floored = steps.filter(steps["rule"] == "regime_floor")
    return Level(
        segment["downturn_lgd"], segment["long_run_lgd"], margins, next(iter(floored["lgd"] - floored["change"]), None)
    )


def _given(step: Step, rows: pl.DataFrame) -> pl.DataFrame:
    step.warn_of(_doubts(rows), **key_of(rows.row(0, named=True)))
    return with_text(rows.drop("drivers"), exposure_source="exposures", note=None)


def _doubts(rows: pl.DataFrame) -> Iterator[str]:
    if rows["facility_id"].has_nulls():
        if len(files := sorted(set(rows["file_name"]))) > 1:
            yield f"The exposures in {', '.join(files)} are added up. If they are snapshots, keep one."
        if rows["drivers"].str.extract(_SNAPSHOT).drop_nulls().n_unique() > 1:
            yield "The exposures have several dates, and are added up. If they are snapshots, keep one."
    if rows.filter(~DEFAULTED).select(pl.col("pd").median() > _HIGH_PD).item():
        yield f"Most exposures have a PD above {_HIGH_PD:.0%}. PDs are fractions: 0.5% is 0.005."
    if rows["currency"].count() and (blank := rows["currency"].null_count()):
        yield f"{blank:,} exposure(s) state no currency, and are added to those that do. Fill it in."
    wholesale = rows.filter(~pl.col("asset_class").is_in(capital.RETAIL).fill_null(False))
    if wholesale.select(pl.col("maturity").median() > _LONG_MATURITY).item():
        yield (
            f"Most maturities are above {_LONG_MATURITY}, and count as 5 years outside retail. "
            "If they are in months, give them in years."
        )
    if large := rows.filter(pl.col("asset_class") == "sme", pl.col("sales") > _LARGEST_SME).height:
        yield f"{large:,} SME(s) have sales above {_LARGEST_SME:g}m, and count as corporates. Sales are in millions."


def _book(segment: dict[str, Any], years: pl.DataFrame) -> pl.DataFrame:
    """The latest exposure as one loan. Without one, capital is still known per unit."""
    latest = years.drop_nulls("exposure").sort("year").tail(1).to_dicts()
    stock = segment["lgd_basis"] in ("anchored", "collateral_proxy")
    record = {
        **key_of(segment),
        "ead": latest[0]["exposure"] if latest else None,
        "currency": latest[0]["exposure_currency"] if latest else None,
        "pd": segment["long_run_default_rate"],
        "synthetic": segment["synthetic"],
    }
    ead = f"the EAD is the exposure of {latest[0]['year']}" if latest else "there is no exposure, so no EAD"
    pd = "the long-run share of overdue loans stands in for the PD" if stock else "the PD is the long-run default rate"
    remark = f"{ead}; {'there is no default rate, so no PD' if record['pd'] is None else pd}"
    return with_text(frames.from_records(tables.EXPOSURES, [record]), exposure_source="book", note=remark)


def _pricing(
    step: Step, rows: pl.DataFrame, terms: Terms, segment: Level, grades: pl.DataFrame
) -> Callable[[], pl.DataFrame]:
    figures = grades.drop_nulls("grade").select("grade", "downturn_lgd", "long_run_lgd", "margins", "unfloored_lgd")
    levels = {grade: Level(*own) for grade, *own in figures.iter_rows()}
    if _each_loan(step.settings) and (unknown := sorted(set(rows["grade"].drop_nulls()) - set(levels))):
        step.warn(
            f"No default has the grade {some(unknown)}, so such exposures take the segment's LGD. Check the spelling.",
            **key_of(rows.row(0, named=True)),
        )
    return partial(priced, rows, segment, step.settings.regime, terms, grades=levels, edition=step.settings.edition)
