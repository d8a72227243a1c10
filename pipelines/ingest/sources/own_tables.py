"""The user's own tables, each with the rules that its rows must meet."""

import polars as pl

from lgd_models.capital import ASSET_CLASSES
from pipelines.ingest.formats.columns import Kind, is_empty, words
from pipelines.ingest.formats.table import Batch
from pipelines.ingest.sources import own_layouts, stored_rows, unused
from pipelines.ingest.sources.own_reader import AS_FRACTION, FILL_IN, own_reader
from warehouse.catalogue import capital, fields, measures, raw, snapshots

# Costs can take an LGD above 1. A mean or a forecast above this is far likelier to be in per cent.
_HIGHEST_LGD = 1.5
# Recoveries can exceed the EAD.
_LOWEST_LGD = -0.5
_ROUNDING = 0.0051
# A spread of more hazard rates than this is in another unit than its PD.
_MOST_HAZARDS = 20
# Beyond these, a maturity is in months or days, and sales are in euros.
_LONGEST_YEARS = 50
_MOST_MILLIONS = 10_000
_YES, _NO = ("1", "1.0", "true", "t", "yes", "y"), ("0", "0.0", "false", "f", "no", "n")
_FLAGGED = pl.col("in_default").cast(pl.String).is_in(_YES)


def _keyword(table: Batch, name: str, allowed: tuple[str, ...]) -> None:
    if (cells := table.columns.get(name)) is None:
        return
    table.flag(
        name,
        cells.for_rows((~words(cells, Kind.KEYWORD).is_in(allowed)).fill_null(False)),
        f"{{}} is not a known {name}",
        f"Use one of: {', '.join(allowed)}; or map your codes in [inputs] {unused.CODES[name]}.",
    )


def _fraction(table: Batch, values: pl.Series, what: str, lowest: float = 0, highest: float = 1) -> None:
    table.flag(values.name, ~values.is_between(lowest, highest), f"{{}} is not {what}", AS_FRACTION)


def _terms_of_a_default(table: Batch, rows: pl.DataFrame) -> None:
    rate, predicted = rows["discount_rate"], rows["predicted_lgd"]
    table.flag("discount_rate", rate.abs() >= 1, "{} is not a yearly rate below 1", AS_FRACTION, of_the_file=True)
    table.flag(
        "predicted_lgd", ~predicted.is_between(0, _HIGHEST_LGD), "{} is not an LGD", AS_FRACTION, of_the_file=True
    )


def _defaults(table: Batch, rows: pl.DataFrame) -> pl.DataFrame:
    _keyword(table, "status", fields.STATUS.allowed)
    table.flag("ead", rows["ead"] <= 0, "{} is not above zero", "Give the amount owed at default.")
    _terms_of_a_default(table, rows)
    unfinished = pl.col("end_date").is_null() & pl.lit("end_date" in table.columns)
    dtype = rows["status"].dtype if "status" in table.columns else pl.Categorical
    implied = pl.when(unfinished).then(pl.lit("open", dtype)).otherwise(pl.lit("closed", dtype))
    return rows.with_columns(pl.col("status").cast(dtype).fill_null(implied))


def _cash_flows(table: Batch, rows: pl.DataFrame) -> pl.DataFrame:
    _keyword(table, "kind", fields.KINDS[:3])
    return rows


def _snapshots(table: Batch, rows: pl.DataFrame) -> pl.DataFrame:
    _terms_of_a_default(table, rows)
    _fraction(table, rows["pd"], "a PD from 0 to 1")
    if cells := table.columns.get("in_default"):
        unknown = (~words(cells, Kind.KEYWORD).is_in([*_YES, *_NO])).fill_null(False)
        table.flag("in_default", cells.for_rows(unknown), "{} is neither yes nor no", "Write 1 or 0, or true or false.")
    stated = "days_past_due" if "days_past_due" in table.columns else "in_default"
    silent = rows["days_past_due"].is_null() & rows["in_default"].is_null()
    table.remark(stated, silent, "are empty, and were read as not late and not in default")
    return rows.with_columns(_FLAGGED, from_balances="payment" not in table.columns)


def _annual_history(table: Batch, rows: pl.DataFrame) -> pl.DataFrame:
    # A query that divides safely gives 0 for the mean of no defaults, or 1 for one minus that.
    no_defaults = pl.coalesce("defaults", "default_rate") == 0
    for name, fillers in (("lgd", [0.0]), ("recovery_rate", [0.0, 1.0])):
        is_filler = rows.select((no_defaults & pl.col(name).is_in(fillers)).fill_null(False)).to_series()
        table.remark(name, is_filler, "stand in a year without defaults, and were read as empty")
        rows = rows.with_columns(rows[name].set(is_filler, None))
    rate, lgd, recovery, defaults = (rows[name] for name in ("default_rate", "lgd", "recovery_rate", "defaults"))
    _fraction(table, rate, "a rate from 0 to 1")
    _fraction(table, lgd, f"an LGD from {_LOWEST_LGD} to {_HIGHEST_LGD}", _LOWEST_LGD, _HIGHEST_LGD)
    _fraction(table, rows["lgd_std"], "a deviation of LGD", 0, _HIGHEST_LGD)
    _fraction(table, recovery, "a rate of recovery", 1 - _HIGHEST_LGD, 1 - _LOWEST_LGD)
    table.flag(
        "recovery_rate", (lgd + recovery - 1).abs() > 2 * _ROUNDING, "{} is not 1 - lgd", "Give only one of them."
    )
    table.flag("defaults", defaults > rows["obligors"], "{} is more than the obligors", "Correct one of the two.")
    for name in ("lgd", "recovery_rate"):
        given = rows[name].is_not_null()
        table.flag(name, given & (defaults == 0), "a year without defaults has {}", "Empty the cell.")
        unweighted = given & defaults.is_null() & rate.is_null()
        table.flag(name, unweighted, "{} has no default rate or count to weight it", "Give one, or empty the cell.")
    counted = pl.when(pl.col("obligors") > 0).then(pl.col("defaults") / pl.col("obligors"))
    table.flag(
        "default_rate",
        rows.select((pl.col("default_rate") - counted).abs() > _ROUNDING + counted / 20).to_series(),
        "{} is not defaults over obligors",
        f"Give either the rate or the counts. {AS_FRACTION}",
    )
    for name, gains in (("lgd", lgd < 0), ("recovery_rate", lgd.is_null() & (recovery > 1))):
        table.remark(name, gains, "give an LGD below zero, which was floored at 0")
    floored = pl.coalesce("lgd", 1 - pl.col("recovery_rate")).clip(lower_bound=0)
    return rows.with_columns(pl.coalesce("default_rate", counted), floored)


def _series(table: Batch, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(frequency=pl.lit("dated"), unit=pl.lit("as_published"))


def _market_prices(table: Batch, rows: pl.DataFrame) -> pl.DataFrame:
    table.flag("price", rows["price"] < 0, "{} is below zero", "Give the price as quoted.")
    table.flag("par", rows["par"] <= 0, "{} is not above zero", "Give the face value, in the unit of the prices.")
    return rows


def _credit_spreads(table: Batch, rows: pl.DataFrame) -> pl.DataFrame:
    in_points = f"{AS_FRACTION} For basis points, end the heading in _bp."
    unstated = is_empty(table, "spread", Kind.FRACTION) & is_empty(table, "spread_bp", Kind.NUMBER)
    table.flag("spread", unstated, "the value is missing", FILL_IN)
    table.flag("pd", ~rows["pd"].is_between(0, 1, closed="left"), "{} is not a PD from 0 to below 1", AS_FRACTION)
    for name in ("spread", "liquidity_premium"):
        points = rows[f"{name}_bp"]
        table.flag(name, rows[name].is_not_null() & points.is_not_null(), "{} is given twice", "Keep one unit.")
        table.flag(name, rows[name].abs() >= 1, "{} is not a yearly rate below 1", in_points)
        table.flag(points.name, points.abs() >= 10_000, "{} is not a yearly rate below 10,000 points", "Correct it.")
        rows = rows.with_columns(pl.coalesce(name, points / 10_000))
    # Very safe issuers pay many times their hazard, so only a spread that is also large shows a wrong unit.
    in_per_cent = (pl.col("spread").median() > 0.15) & ((pl.col("spread") / pl.col("pd")).median() > _MOST_HAZARDS)
    table.flag(
        "spread",
        rows.select(in_per_cent & (pl.col("spread") == pl.col("spread").max())).to_series(),
        "{} and the other spreads are too high for their PDs to be fractions",
        in_points,
    )
    return rows


def _loss_history(table: Batch, rows: pl.DataFrame) -> pl.DataFrame:
    _fraction(table, rows["pd"], "a PD from 0 to 1")
    table.flag("loss_rate", rows["loss_rate"].abs() > 1, "{} is not a rate up to 1", AS_FRACTION)
    ratio = pl.when(pl.col("pd") > 0).then(pl.col("loss_rate") / pl.col("pd"))
    too_high = (ratio.median().over("portfolio", "product") > 2 * _HIGHEST_LGD) & (ratio > _HIGHEST_LGD)
    table.flag("loss_rate", rows.select(too_high).to_series(), "{} is several times the PD", AS_FRACTION)
    return rows


def _exposures(table: Batch, rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.with_columns(pl.col("asset_class").str.replace_all(r"[\s-]+", "_"))
    pd, elbe, classes = rows["pd"], rows["elbe"], f"Use one of: {', '.join(ASSET_CLASSES)}."
    table.flag("asset_class", ~rows["asset_class"].is_in(ASSET_CLASSES), "{} is not a known asset class", classes)
    table.flag("ead", rows["ead"] < 0, "{} is below zero", "Give the exposure at default.")
    _fraction(table, pd, "a PD from 0 to 1")
    table.flag("maturity", ~rows["maturity"].is_between(0, _LONGEST_YEARS), "{} is not a maturity", "Give it in years.")
    in_millions = "Give an SME's sales in millions of euros."
    table.flag("sales", ~rows["sales"].is_between(0, _MOST_MILLIONS), "{} is not a figure for sales", in_millions)
    _fraction(table, elbe, "a share of the EAD", 0, _HIGHEST_LGD)
    table.flag("elbe", (elbe > 0) & (pd < 1), "{} is given for an exposure that is not in default", "Set its pd to 1.")
    return rows


# An annual history with counts has a book's columns too, so it is tried first.
READERS = (
    own_reader(raw.DEFAULTS, own_layouts.DEFAULTS, _defaults, stored_rows.defaults, quarantines=True),
    own_reader(raw.CASH_FLOWS, own_layouts.CASH_FLOWS, _cash_flows, stored_rows.cash_flows, quarantines=True),
    own_reader(raw.ANNUAL_TABLES, own_layouts.ANNUAL_HISTORY, _annual_history),
    own_reader(raw.BOOK, own_layouts.BOOK, lambda table, rows: rows),
    own_reader(raw.USER_SERIES, own_layouts.SERIES, _series, may_be_empty=["value"]),
    own_reader(measures.MARKET_PRICES, own_layouts.MARKET_PRICES, _market_prices),
    own_reader(measures.CREDIT_SPREADS, own_layouts.CREDIT_SPREADS, _credit_spreads),
    own_reader(measures.LOSS_HISTORY, own_layouts.LOSS_HISTORY, _loss_history),
    own_reader(capital.EXPOSURES, own_layouts.EXPOSURES, _exposures, stored_rows.exposures),
    # A snapshot that was set aside would change what the rows after it mean, so none is quarantined.
    own_reader(
        snapshots.SNAPSHOTS,
        own_layouts.SNAPSHOTS,
        _snapshots,
        stored_rows.snapshots,
        with_drivers=(pl.col("days_past_due") > 0) | _FLAGGED | (pl.col("write_off") > 0),
    ),
)
