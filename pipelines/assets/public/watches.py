"""Checks that warn: jumps since the last published run, jumps between quarters, and gaps to the Fed's rates."""

import polars as pl

from pipelines.assets.public.banks.quarters import QUARTER, before, with_quarter_before
from pipelines.assets.table_asset import Step, Watch
from pipelines.calendar_periods import quarter_name
from warehouse.tables import Table
from warehouse.working.pieces import Pieces

_FEW_FILERS = 100
# Savings institutions raised the number of filers by 9% in 2012Q1; no other quarter comes near.
_FILERS_CHANGE = 0.1
_SHOWN = 3


def _revisions(step: Step, both: pl.DataFrame, series: list[str], day: str) -> pl.DataFrame:
    """Rows of `both` whose `value` left their `earlier` by much, against that series' usual size, or is gone."""
    value, earlier = pl.col("value"), pl.col("earlier")
    change = (value - earlier).abs() / earlier.abs().mean().over(series)
    # A series that is gone as a whole shows in the row counts.
    return (
        both.filter(value.count().over(series) > 0, step.known(pl.col(day)))
        .with_columns(change=change.fill_nan(0))
        .filter(value.is_null() | (pl.col("change") > step.settings.checks.revision))
        .sort("change", *series, day, descending=True, nulls_last=True)
        .select("value", "earlier", name=pl.concat_str(series, separator=" "), day=day)
    )


def _describe(revised: pl.DataFrame, what: str) -> str | None:
    if revised.is_empty():
        return None
    largest = (
        f"{name} for {day} from {earlier:.4g} to {'nothing' if value is None else format(value, '.4g')}"
        for value, earlier, name, day in revised.unique("name", keep="first", maintain_order=True).head(_SHOWN).rows()
    )
    return (
        f"{revised.height:,} past {what} changed markedly since the last run, such as {'; '.join(largest)}. "
        "Check that the publisher revised them."
    )


def _revised_series(step: Step, table: Table, rows: pl.DataFrame) -> str | None:
    key = list(table.key)
    earlier = step.published.rows(f"SELECT {', '.join(key)}, value AS earlier FROM {table} WHERE value IS NOT NULL")
    if earlier is None:
        return None
    both = earlier.join(rows, on=key, how="left")
    return _describe(_revisions(step, both, ["source", "series", "frequency"], "date"), "observation(s)")


def _revised_loss_rates(step: Step, table: Table, pieces: Pieces) -> str | None:
    """Single banks amend all the time, and the publishers' own rates are watched as series."""
    key, rates = ["source", "entity", "product", "quarter_end"], ["nco_rate", "default_stock_rate"]
    where = "entity_kind = 'group' AND series IS NULL"
    earlier = step.published.rows(f"SELECT {', '.join(key + rates)} FROM {table} WHERE {where}")
    if earlier is None:
        return None
    each = (
        step.store.read(table, some, [*key, *rates, "entity_kind", "series"])
        for some in [[piece] for piece in pieces] or [[]]
    )
    groups = pl.concat(rows.filter(pl.col("entity_kind") == "group", pl.col("series").is_null()) for rows in each)
    now = groups.unpivot(rates, index=key)
    both = (
        earlier.unpivot(rates, index=key, value_name="earlier")
        .drop_nulls("earlier")
        .join(now, on=[*key, "variable"], how="left")
    )
    revised = _revisions(step, both, ["source", "entity", "product", "variable"], "quarter_end")
    return _describe(revised, "rate(s) of groups of banks")


def _filers(step: Step, table: Table, rows: pl.DataFrame) -> str | None:
    counts = rows.filter(source="call_report").group_by("synthetic", QUARTER).len("filers").cast({"filers": pl.Int64})
    filers, earlier = pl.col("filers"), before("filers")
    jumps = with_quarter_before(counts, ["synthetic"], ["filers"]).filter(
        pl.max_horizontal(filers, earlier) >= _FEW_FILERS, (filers - earlier).abs() > _FILERS_CHANGE * earlier
    )
    found = [
        f"from {was:,} to {now:,} in {quarter_name(day)}"
        for day, now, was in jumps.select(QUARTER, filers, earlier).rows()
    ]
    return f"The number of Call Reports jumps {'; '.join(found)}. Is a quarter incomplete?" if found else None


def _against_the_fed(step: Step, table: Table, rows: pl.DataFrame) -> str | None:
    apart = rows.filter(~pl.col("agrees")).sort(pl.col("difference").abs(), *table.key, descending=True)
    if apart.is_empty():
        return None
    worst = apart.row(0, named=True)
    return (
        f"{apart.height} of {rows.height} sums over banks differ from the Federal Reserve's rate by more than the "
        f"tolerance. The largest is the {worst['measure']} of {worst['source']} {worst['entity']} in "
        f"{worst['product']} to {worst['period_end']}: {worst['from_banks']:.2%} against {worst['published']:.2%}. "
        "See marts.reconciliation."
    )


REVISED_SERIES = Watch("history_is_steady", "Past observations are near those last published.", _revised_series)
REVISED_LOSS_RATES = Watch(
    "history_is_steady", "Groups' past rates are near those last published.", _revised_loss_rates
)
FILERS = Watch("filer_count_is_steady", "The number of Call Reports changes little from quarter to quarter.", _filers)
AGREES_WITH_THE_FED = Watch("agrees_with_the_fed", "Sums over banks are near the published rates.", _against_the_fed)
