"""From a tape's rows to the records that `workout.work_out` and `history.from_workouts` take."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from lgd_models._frames import SEGMENT, require, stable_sum, with_optional
from lgd_models.snapshots import _calendar, _spells
from lgd_models.snapshots._spells import Definition
from lgd_models.workout._matching import KINDS

_MONEY = ("balance", "payment", "cost", "drawing", "write_off", "interest")
_COLUMNS = {
    **dict.fromkeys(("portfolio", "product", "facility_id"), pl.String),
    "date": pl.Date,
    **dict.fromkeys((*_MONEY, "days_past_due"), pl.Float64),
    **dict.fromkeys(("in_default", "from_balances"), pl.Boolean),
}
_STATE = ("date", *_MONEY, "days_past_due", "in_default", "from_balances")
_ROW = pl.col("row")


class RepeatedRowsError(ValueError):
    """`rows` are the positions of the rows of facilities that occur twice on one date."""

    def __init__(self, rows: pl.Series, first: dict[str, object]) -> None:
        self.rows = rows
        super().__init__(f"facility {first['facility_id']} has several rows on {first['date']}")


@dataclass(frozen=True, slots=True)
class Found:
    """The result of `find`. In each frame, `row` is a position in the snapshots."""

    defaults: pl.DataFrame
    """Each with the other columns of its own row, and with what it `rests_on`: `payments` or `balances`."""
    cash_flows: pl.DataFrame
    exposures: pl.DataFrame
    """The last date's rows with a balance, which is their `ead`, and whether each is `in_default`."""
    obligors: pl.DataFrame
    """By segment, year and currency: the `obligors`, their `exposure` and the year's `defaults`."""
    rules: pl.DataFrame
    """By segment and `rule`: the `facilities` that it touched, and the earliest such row. See `RULES`.

    Under the rule `all` are the segment's facilities, and under `defaulted` those that ever defaulted.
    """

    @property
    def book(self) -> pl.DataFrame:
        return book(self.obligors, self.rules)


def find(
    snapshots: pl.DataFrame,
    definition: Definition | None = None,
    *,
    as_of: date | None = None,
    calendar: pl.DataFrame | None = None,
) -> Found:
    """`snapshots` has one row per facility and date, in any order.

    It has `facility_id`, `product`, `date`, `balance`, and `days_past_due` or `in_default`. It may have `portfolio`,
    `payment`, `cost`, `drawing`, `write_off` and `interest`, in which an empty cell is zero. Without any `payment`, or
    in the rows where `from_balances` is true, the recovery is the fall in the balance. `as_of` hides later rows.

    For a tape that is taken some facilities at a time, `calendar` has each `portfolio` and `date` of the whole.
    Raises `RepeatedRowsError` if a facility has several rows on one date.
    """
    definition, snapshots = definition or Definition(), _completed(snapshots)
    calendar = snapshots if calendar is None else calendar
    rows = _in_order(snapshots, _calendar.described(calendar.filter(pl.col("date") <= (as_of or date.max))))
    state = snapshots.select(_STATE)
    triggers = state.select(pl.any_horizontal(_spells.triggers(definition).values())).to_series()
    rows = rows.with_columns(_triggers=triggers.gather(rows["row"]), _facility=pl.col("_first").cum_sum())

    # Most facilities never trigger, and need no following.
    facility = rows["_facility"].to_numpy()
    is_troubled = np.zeros(rows.height + 1, bool)
    is_troubled[facility[rows["_triggers"].to_numpy()]] = True
    positions = np.flatnonzero(is_troubled[facility])
    troubled = rows[positions]
    troubled = _spells.followed(troubled.hstack(state[troubled["row"]]), definition)
    in_default = np.zeros(rows.height, bool)
    in_default[positions] = troubled["_after"].to_numpy()
    rows = rows.with_columns(in_default=in_default)

    defaults = _defaults(snapshots, troubled)
    ends_its_month = pl.col("_last") | (pl.col("_place") != pl.col("_place").shift(-1))
    latest = rows.filter("_last", "_latest")
    exposures = _others(snapshots, latest["row"]).with_columns(
        latest["in_default"], ead=snapshots["balance"].gather(latest["row"])
    )
    return Found(
        defaults.drop("_merged"),
        _cash_flows(snapshots, troubled),
        exposures.filter(pl.col("ead") > 0),
        _obligors(
            snapshots, rows.filter(pl.col("_opens").is_not_null(), ends_its_month, ~pl.col("in_default")), defaults
        ),
        _rules(snapshots, rows, troubled, definition),
    )


def book(obligors: pl.DataFrame, rules: pl.DataFrame) -> pl.DataFrame:
    """By segment and year, from those frames of one result, or of several that are stacked.

    A segment in which every facility defaults has no book: its tape holds only the defaulted accounts.
    """
    counted = pl.col("facilities")
    sizes = rules.group_by(SEGMENT).agg(sound=counted.filter(rule="all").sum() > counted.filter(rule="defaulted").sum())
    currencies = pl.col("currency").drop_nulls()
    years = obligors.group_by(*SEGMENT, "year").agg(
        pl.col("obligors", "defaults").sum(),
        exposure=pl.when(currencies.n_unique() < 2).then(stable_sum(pl.col("exposure"))),
        currency=pl.when(currencies.n_unique() < 2).then(currencies.first()),
    )
    whole = years.filter(pl.col("obligors") > 0).join(sizes.filter("sound"), on=SEGMENT, how="semi")
    return whole.sort(*SEGMENT, "year")


def _completed(snapshots: pl.DataFrame) -> pl.DataFrame:
    needed = ["facility_id", "product", "date", "balance"]
    require(snapshots, [*needed, "in_default" if "in_default" in snapshots.columns else "days_past_due"], "snapshots")
    if gaps := [name for name in needed if snapshots[name].has_nulls()]:
        raise ValueError(f"snapshots has empty cells in {', '.join(gaps)}")
    snapshots = with_optional(snapshots.rechunk(), {**_COLUMNS, "currency": pl.String})
    return snapshots.with_columns(
        pl.col("portfolio").fill_null("bank"), pl.col("from_balances").fill_null(pl.col("payment").count() == 0)
    )


def _in_order(snapshots: pl.DataFrame, calendar: pl.DataFrame) -> pl.DataFrame:
    """The `row` of each snapshot whose date is in the `calendar`, by facility and date, with what that says of it."""
    ids, calendar = snapshots["facility_id"], calendar.sort("date")
    several = _varies(pl.concat([snapshots["portfolio"], calendar["portfolio"]]))
    rows = _places(snapshots, calendar, several=several).to_frame("_day").with_row_index("row").drop_nulls()
    hashes = snapshots.select("portfolio", "facility_id").hash_rows() if several else ids.hash()
    # One number for the facility and the date sorts several times faster than texts, but two ids may share theirs.
    span = 1 << calendar.height.bit_length()
    numbers = hashes.gather(rows["row"]) // span
    order = (numbers * span + rows["_day"]).arg_sort()
    is_first = _changes(numbers.gather(order))
    if (_changes(ids.gather(rows["row"].gather(order))) & ~is_first).any():
        numbers = snapshots.select(pl.struct("portfolio", "facility_id").rank("dense")).to_series().gather(rows["row"])
        order = (numbers.cast(pl.UInt64) * span + rows["_day"]).arg_sort()
        is_first = _changes(numbers.gather(order))
    rows = rows[order]
    if (again := ~is_first & ~_changes(rows["_day"])).any():
        repeated = rows["row"].filter(again | again.shift(-1))
        raise RepeatedRowsError(repeated, snapshots.row(repeated[0], named=True))
    facts = calendar.select("_place", "_latest", "_opens")[rows["_day"]]
    return facts.with_columns(rows["row"], _first=is_first, _last=is_first.shift(-1, fill_value=True))


def _places(snapshots: pl.DataFrame, calendar: pl.DataFrame, *, several: bool) -> pl.Series:
    """Each snapshot's row in the `calendar`, or null. A table by portfolio and day is much quicker than a join."""
    both = pl.concat(frame.select("portfolio", pl.col("date").to_physical()) for frame in (calendar, snapshots))
    number = (both["date"] - both["date"].min()).cast(pl.Int64) if both.height else both["date"]
    if several:
        names = pl.Enum(both["portfolio"].unique())
        number = number * len(names.categories) + both["portfolio"].cast(names).to_physical()
    table = pl.Series(dtype=pl.UInt64).clear(int(number.to_numpy().max(initial=0)) + 1)
    return table.scatter(number.head(calendar.height), np.arange(calendar.height)).gather(number.slice(calendar.height))


def _varies(values: pl.Series) -> bool:
    return values.ne_missing(values.head(1)).any()


def _changes(values: pl.Series) -> pl.Series:
    return values.ne_missing(values.shift())


def _others(snapshots: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    return snapshots.drop(*_STATE, "row", strict=False)[rows].with_columns(row=rows)


def _defaults(snapshots: pl.DataFrame, troubled: pl.DataFrame) -> pl.DataFrame:
    """Each default has one row that starts it and one with its status, so the two lists are in step."""
    implied = troubled.filter(pl.col("_starts") | pl.col("_counts"), "from_balances")["_case"].unique()
    starts, status = troubled.filter("_starts"), pl.col("_status")
    own = starts.select(
        "_merged",
        default_date="date",
        ead=pl.col("balance") + pl.col("write_off"),
        rests_on=pl.when(pl.col("_case").is_in(implied.implode()))
        .then(pl.lit("balances"))
        .otherwise(pl.lit("payments")),
    )
    outcomes = troubled.filter(status.is_not_null()).select(
        status=status,
        end_date=pl.when(status != "open").then("date"),
        cure_balance=pl.when(status == "cured").then("balance"),
    )
    return _others(snapshots, starts["row"]).with_columns(*own, *outcomes)


def _cash_flows(snapshots: pl.DataFrame, troubled: pl.DataFrame) -> pl.DataFrame:
    flows = pl.concat(
        troubled.select("row", "date", kind=pl.lit(kind), amount=f"_{kind}").filter(pl.col("amount") != 0)
        for kind in KINDS
    )
    return snapshots.select("portfolio", "facility_id")[flows["row"]].hstack(flows)


def _obligors(snapshots: pl.DataFrame, year_ends: pl.DataFrame, defaults: pl.DataFrame) -> pl.DataFrame:
    key = [*SEGMENT, "year", "currency"]
    owing = snapshots.select(*SEGMENT, "currency", "balance")[year_ends["row"]].hstack(
        year_ends.select("row", year="_opens")
    )
    counts = (
        owing.filter(pl.col("balance") > 0)
        .group_by(key)
        .agg(_ROW.min(), obligors=pl.len().cast(pl.Int64), exposure=stable_sum(pl.col("balance")), defaults=0)
    )
    begun = defaults.filter(~pl.col("_merged")).with_columns(year=pl.col("default_date").dt.year())
    others = begun.group_by(key).agg(_ROW.min(), obligors=0, exposure=0.0, defaults=pl.len().cast(pl.Int64))
    return pl.concat([counts, others], how="vertical_relaxed")


def _rules(snapshots: pl.DataFrame, rows: pl.DataFrame, troubled: pl.DataFrame, definition: Definition) -> pl.DataFrame:
    """A facility counts in the segment of the row at which a rule touched it."""
    product = snapshots["product"]
    moves = _changes(product.gather(rows["row"])) if _varies(product) else False
    of_all = {
        "all": pl.col("_first") | pl.lit(moves),
        "rows_missing": ~pl.col("_first") & (pl.col("_place").diff() > 1),
    }
    marked = pl.concat(
        frame.filter(holds).select("row", "_facility", rule=pl.lit(rule))
        for frame, rules in (
            (rows, of_all),
            (troubled, {"defaulted": pl.col("_starts"), **_spells.touched(definition)}),
        )
        for rule, holds in rules.items()
    )
    marked = marked.hstack(snapshots.select(*SEGMENT, "facility_id", "date")[marked["row"]])
    earliest = marked.filter(pl.col("date") == pl.col("date").min().over(*SEGMENT, "rule")).sort("facility_id")
    counts = marked.group_by(*SEGMENT, "rule").agg(facilities=pl.col("_facility").n_unique().cast(pl.Int64))
    examples = earliest.unique([*SEGMENT, "rule"], keep="first").drop("_facility")
    return counts.join(examples, on=[*SEGMENT, "rule"]).sort(*SEGMENT, "rule")
