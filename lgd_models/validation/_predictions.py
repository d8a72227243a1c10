"""A workout segment's predicted LGDs against its realized ones."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from lgd_models._errors import NotEstimableError
from lgd_models._frames import require, with_optional
from lgd_models.validation import _statistics
from lgd_models.validation._finding import Finding, graded, tried, untested

_FEWEST = 20
_MOST_GRADES = 50
_SHIFTED, _UNSTABLE = 0.1, 0.25


@dataclass(frozen=True, slots=True)
class _Sample:
    level: float
    shortfall_limit: float
    rows: pl.DataFrame
    earlier: pl.DataFrame
    which: str
    initial_gauc: float | None

    @property
    def few(self) -> bool:
        return self.rows.height < _FEWEST


def predictions(
    workouts: pl.DataFrame,
    *,
    significance: float = 0.05,
    shortfall_limit: float = 0.1,
    initial_gauc: float | None = None,
) -> list[Finding]:
    """On the workouts that ended in the records' last twelve months; on all finished ones if those are too few.

    `workouts` are one segment's rows of `workout.realized_lgd`, which may have `predicted_lgd`, `grade` and `currency`.
    """
    require(workouts, ["default_date", "end_date", "records_until", "resolved", "ead", "lgd"], "workouts")
    cases = with_optional(workouts, {"predicted_lgd": pl.Float64, "grade": pl.String, "currency": pl.String})
    finished = cases.filter("resolved").drop_nulls(["lgd", "predicted_lgd"])
    ends = finished["records_until"].unique()
    recent = (finished["end_date"] > finished["records_until"].replace(ends, ends.dt.offset_by("-1y"))).fill_null(False)
    rows, earlier, which = finished.filter(recent), finished.filter(~recent), "ended in the last twelve months"
    if rows.height < _FEWEST:
        rows, earlier, which = finished, finished.clear(), "finished in any year"
    sample = _Sample(
        significance, shortfall_limit, rows, earlier, f"{rows.height:,} workouts that {which}", initial_gauc
    )
    is_predicted = bool(cases["predicted_lgd"].count())
    tests: dict[str, Callable[[_Sample], Finding]] = {
        "t_test": _t_test,
        "gauc": _gauc,
        "gauc_change": _gauc_change,
        "loss_shortfall": _shortfall,
    }
    if rows.height:
        found = [tried(name, partial(test, sample)) for name, test in tests.items()]
    else:
        found = [untested(name, "no finished workout has a predicted_lgd", applies=is_predicted) for name in tests]
    if rows["grade"].n_unique() <= _MOST_GRADES:
        for (grade,), own in rows.drop_nulls("grade").partition_by("grade", as_dict=True).items():
            of_grade = replace(sample, rows=own, which=f"{own.height:,} workouts that {which}")
            found.append(tried(f"t_test_grade_{grade}", partial(_t_test, of_grade, grade), grade))
    is_ranked = is_predicted or bool(cases["grade"].count())
    return [*found, tried("population_stability", partial(_stability, cases, significance), applies=is_ranked)]


def _t_test(sample: _Sample, grade: str | None = None) -> Finding:
    found = _statistics.t_test(sample.rows["lgd"], sample.rows["predicted_lgd"])
    too_low, few = found.p_value < sample.level, sample.few
    verdict = "the estimates are too low" if too_low else "too few to pass" if few else "no sign of estimates too low"
    return Finding(
        "t_test" if grade is None else f"t_test_grade_{grade}",
        graded(fails=too_low, warns=few),
        f"Realized less predicted LGD is {100 * found.mean_error:+.1f} points on {sample.which}; "
        f"p = {found.p_value:.2g}: {verdict}.",
        found.p_value,
        sample.level,
        grade,
        found.statistic if math.isfinite(found.statistic) else None,
    )


def _ranking(rows: pl.DataFrame) -> _statistics.Gauc:
    return _statistics.gauc(_statistics.gauc_table(rows["lgd"], rows["predicted_lgd"]))


def _gauc(sample: _Sample) -> Finding:
    found = _ranking(sample.rows)
    unsure = 1 - found.p_value(0.5) >= sample.level or sample.few
    verdict = (
        "no better than chance"
        if found.gauc <= 0.5
        else "not surely better than chance"
        if unsure
        else "better than chance"
    )
    note = f"The estimates rank {sample.which} {verdict}: gAUC {found.gauc:.3f}, with a deviation of {found.std:.3f}."
    return Finding("gauc", graded(fails=found.gauc <= 0.5, warns=unsure), note, found.gauc, 0.5, std_error=found.std)


def _gauc_change(sample: _Sample) -> Finding:
    found, initial, when = _ranking(sample.rows), sample.initial_gauc, "as set"
    if initial is None:
        if sample.earlier.height < _FEWEST:
            raise NotEstimableError("there is no earlier sample; set initial_gauc")
        initial, when = _ranking(sample.earlier).gauc, "on the earlier workouts"
    p_value = found.p_value(initial)
    verdict = "it has fallen" if p_value < sample.level else "too few to pass" if sample.few else "no sign of a fall"
    note = f"The gAUC is {found.gauc:.3f}, against {initial:.3f} {when}; p = {p_value:.2g}: {verdict}."
    return Finding(
        "gauc_change",
        graded(fails=p_value < sample.level, warns=sample.few),
        note,
        p_value,
        sample.level,
        statistic=found.gauc - initial,
    )


def _shortfall(sample: _Sample) -> Finding:
    if sample.rows["currency"].drop_nulls().n_unique() > 1:
        raise NotEstimableError("the EADs are in several currencies")
    value = _statistics.loss_shortfall(sample.rows["lgd"], sample.rows["predicted_lgd"], sample.rows["ead"])
    limit = sample.shortfall_limit
    note = (
        f"In money, the estimates were {abs(value):.1%} {'below' if value > 0 else 'above'} the loss on {sample.which}."
    )
    return Finding(
        "loss_shortfall",
        graded(fails=value > limit, warns=value > 1e-9 or sample.few),
        note + " They are too few to pass." * sample.few,
        value,
        limit,
    )


def _stability(cases: pl.DataFrame, level: float) -> Finding:
    by = "grade" if cases["grade"].count() else "predicted_lgd"
    if not cases[by].count():
        raise NotEstimableError("no default has a grade or a predicted_lgd")
    if by != "grade":
        cases = cases.drop_nulls(by)
        cases = cases.with_columns(grade=pl.Series(_statistics.classes(cases[by])))
    latest = pl.col("default_date") > pl.col("default_date").max().dt.offset_by("-1y")
    counts = (
        cases.with_columns(new=latest).group_by("grade").agg(earlier=(~pl.col("new")).sum(), later=pl.col("new").sum())
    )
    counts = counts.sort("grade")
    if min(int(counts["earlier"].sum()), int(counts["later"].sum())) < _FEWEST:
        raise NotEstimableError(f"needs {_FEWEST} defaults in their last twelve months, and as many before")
    found = _statistics.stability(counts["earlier"], counts["later"])
    # A small sample has a high index by chance alone.
    real = found.p_value < level
    return Finding(
        "population_stability",
        graded(fails=real and found.index > _UNSTABLE, warns=found.index > _SHIFTED),
        f"By {by}, the last twelve months' defaults have a stability index of {found.index:.3f} against the earlier "
        f"ones; p = {found.p_value:.2g}.",
        found.index,
        _UNSTABLE,
    )
