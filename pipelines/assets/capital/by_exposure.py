"""Each exposure's IRB terms, and its capital under the final downturn LGD."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from operator import call
from typing import Any, get_args

import polars as pl

from lgd_models import capital, editions
from lgd_models.exposures import Level, priced
from lgd_models.notes import Note
from pipelines.assets.by_segment import BySegment, key_of, with_text
from pipelines.assets.capital import exposure_caveats
from pipelines.assets.history.segment_terms import terms_in, terms_of
from pipelines.assets.table_asset import Some, Step, pieces_of, table_asset
from pipelines.compute import shards
from pipelines.errors import InputError, Place, noted_in, raise_together, some
from pipelines.ingest.formats.problems import refuse_rows
from pipelines.ingest.sources.repeats import refuse_repeats
from pipelines.settings import Settings
from warehouse import frames
from warehouse.catalogue import capital as tables
from warehouse.catalogue import core, results, workouts
from warehouse.catalogue.fields import SEGMENT_KEY, pair_of
from warehouse.working.pieces import Piece, Pieces

_KINDS = (*get_args(capital.Collateral), "none")
_OWED = ("ead", "pv_costs", "pv_indirect_costs", "pv_drawings")


def _each_loan(settings: Settings) -> bool:
    return editions.edition(settings.edition).prices_each_loan


@table_asset(
    tables.BY_EXPOSURE,
    exposures=pieces_of(tables.ALL_EXPOSURES, for_workers=False),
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
    exposures: Pieces,
    undated: pl.DataFrame,
    history: pl.DataFrame,
    segments: pl.DataFrame,
    final: pl.DataFrame,
    steps: pl.DataFrame,
    grades: pl.DataFrame,
    open_workouts: pl.DataFrame,
) -> Pieces:
    if step.as_of and undated.height:
        step.warn(Note(f"Exposures have no date, so capital uses them as they are, and not as of {step.as_of}."))
    described = segments.join(final.select(*SEGMENT_KEY, "downturn_lgd"), on=SEGMENT_KEY).sort(SEGMENT_KEY).to_dicts()
    pricer = _Pricer(step, {pair_of(one): one for one in described}, BySegment(steps), BySegment(grades))
    # The key that a public loan is stored under is not that of an exposure with its id.
    open_workouts = shards.keyed(open_workouts)
    pieces, counts, errors = list[Piece](), list[pl.DataFrame](), list[InputError]()
    for keys in shards.ranges(exposures=exposures.height, with_drivers=exposures) if exposures.height else ():
        with noted_in(errors):
            rows = _shard(step, exposures, keys, shards.within(open_workouts, keys))
            counts.append(exposure_caveats.counted(rows))
            pieces.append(pricer.piece(BySegment(with_text(rows.drop("drivers"), exposure_source="exposures"))))
    raise_together(errors)
    given = list(BySegment(pl.concat(counts))) if counts else []
    for key, own in given:
        pricer.warn(key, own)
    histories, with_exposures = BySegment(history), {pair_of(key) for key, _ in given}
    books = ((one, _book(one, histories[one])) for one in described if pair_of(one) not in with_exposures)
    return Pieces([*pieces, pricer.piece(books)])


def _shard(step: Step, exposures: Pieces, keys: range, open_workouts: pl.DataFrame) -> pl.DataFrame:
    rows = step.store.read(tables.ALL_EXPOSURES, exposures, keys=keys)
    alike = rows.filter(pl.col(shards.KEY).is_duplicated(), pl.col("facility_id").is_not_null())
    refuse_repeats(alike, [*SEGMENT_KEY, "facility_id"], "exposure")
    return _with_workouts(_with_collateral(rows), open_workouts) if _each_loan(step.settings) else rows


@dataclass(frozen=True, slots=True)
class _Pricer:
    step: Step
    segments: dict[tuple[str, str], dict[str, Any]]
    """Their rows of core.segments, with the final value. Exposures may name others, which have no LGD."""
    steps: BySegment
    grades: BySegment

    def piece(self, each: Iterable[tuple[Mapping[str, Any], pl.DataFrame]]) -> Piece:
        tasks = [self._pricing(key, rows) for key, rows in each if not self._has_a_placeholder(key)]
        rows = frames.stack(tables.BY_EXPOSURE, self.step.workers.each(call, tasks))
        return self.step.store.write(tables.BY_EXPOSURE, rows)

    def warn(self, key: dict[str, str], counts: pl.DataFrame) -> None:
        """Of a segment that has exposures."""
        step = self.step
        if self._has_a_placeholder(key):
            said = "Its exposures have no capital while the long-run LGD is a placeholder."
            step.warn(f"{said} Set [loss_rates.long_run_lgd].", **key)
            return
        if pair_of(key) not in self.segments:
            if step.settings.of(**key).override is not None and not step.as_of:
                fault = f"[segments.{'.'.join(key.values())}] has an override, but only exposures and no history"
                remedy = "Add an annual history of a year or more; its lgd may be empty."
                raise InputError.at(Place("lgd.toml"), fault, remedy)
            step.warn(
                f"The exposures of {' / '.join(key.values())} in {min(counts['file_name'])} have no capital: no "
                "history gives that segment an LGD. Check the spelling."
            )
        step.warn_of(exposure_caveats.of_segment(counts), **key)
        unknown = sorted(set(counts["grade"].drop_nulls()) - set(self.grades[key]["grade"]))
        if unknown and _each_loan(step.settings):
            said = f"No default has the grade {some(unknown)}, so such exposures take the segment's LGD."
            step.warn(f"{said} Check the spelling.", **key)

    def _has_a_placeholder(self, key: Mapping[str, Any]) -> bool:
        return self.segments.get(pair_of(key), {}).get("long_run_source") == "placeholder"

    def _pricing(self, key: Mapping[str, Any], rows: pl.DataFrame) -> Callable[[], pl.DataFrame]:
        settings = self.step.settings
        if segment := self.segments.get(pair_of(key)):
            level, terms = _level(segment, self.steps[key]), terms_in(settings, segment)
            rows = rows.with_columns(synthetic=pl.col("synthetic") | segment["synthetic"])
        else:
            level, terms = Level(None), terms_of(settings, key)
        figures = self.grades[key].select("grade", "downturn_lgd", "long_run_lgd", "margins", "unfloored_lgd")
        levels = {grade: Level(*own) for grade, *own in figures.iter_rows() if grade is not None}
        return partial(priced, rows, level, settings.regime, terms, grades=levels, edition=settings.edition)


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
