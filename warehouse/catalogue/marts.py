"""The public views. A released view keeps its columns, with their names, types and meanings."""

from dataclasses import replace

from warehouse.catalogue import (
    audit,
    banks,
    capital,
    core,
    economy,
    evidence,
    item_codes,
    measures,
    predictions,
    raw,
    results,
    snapshots,
    trail,
    validation,
    workouts,
)
from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table, View


def _from_file(table: Table, columns: tuple[Column, ...]) -> View:
    return View(f"marts.{table.name}", table.description, columns)


def _large(table: Table) -> View:
    columns = tuple(one for one in table.columns if one not in workouts.INTERNAL)
    return View(f"marts.{table.name}", table.description, columns, large=table, query=f"SELECT * FROM {table}")


def _after_note(table: Table, *labels: Column) -> tuple[Column, ...]:
    """The labels follow `note`, so that a column added to the table moves none of the view's."""
    at = table.column_names.index("note") + 1
    return (*table.columns[:at], *labels, *table.columns[at:])


def _labelled(table: Table, columns: tuple[Column, ...] = (), order: str | None = None) -> View:
    """The table with what each segment rests on, by default in the order of its key."""
    query = (
        f"SELECT figures.*, segments.lgd_basis, segments.synthetic, segments.long_run_source FROM {table} AS figures "
        f"JOIN {core.SEGMENTS} AS segments USING (portfolio, product) ORDER BY {order or ', '.join(table.key)}"
    )
    return View(f"marts.{table.name}", table.description, columns or _after_note(table, *f.LABELS), query=query)


DOWNTURN_LGD = _from_file(results.DOWNTURN_LGD, audit.RUN_RESULTS.columns)

_WARNING = tuple(one for one in audit.WARNINGS.columns if one.name != "table_name")
_BASES = Column("lgd_basis", "VARCHAR", "The bases of the portfolio's products, separated by commas.")

_SERIES = [
    column
    for name in ("source", "entity", "entity_name", "entity_kind", "seasonally_adjusted")
    for column in core.LOSS_RATES.columns
    if column.name == name
]


def _quarter(name: str, meaning: str) -> Column:
    return Column(name, "DATE", f"The last day of {meaning}.")


_LOSS_GIVEN_CHARGE_OFF = View(
    "marts.loss_given_charge_off",
    "The share of each year's charge-offs that its recoveries do not make good, by series. For cards, which are "
    "charged off whole, that is an undiscounted loss before costs; for other products it is only evidence.",
    (
        *_SERIES[:4],
        f.PRODUCT,
        f.YEAR,
        f.count("quarters", "The year's quarters that have gross charge-offs and recoveries."),
        f.amount("gross_charge_offs", "Their charge-offs."),
        f.amount("recoveries", "Their recoveries, on loans that were charged off at any time."),
        f.fraction("loss_given_charge_off", "1 - recoveries / gross_charge_offs, for a whole year.", minimum=None),
        f.SYNTHETIC,
        f.NOTE,
    ),
)

_PEAK_QUARTERS = View(
    "marts.peak_quarters",
    "Tables 1 and 2 of RMA (2005): each series' quarters of peak charge-offs and peak relative LGD. "
    "marts.peak_quarters_between(first_day, last_day) gives the same for a window.",
    (
        *_SERIES,
        f.PRODUCT,
        _quarter("first_quarter", "the first quarter with a charge-off rate"),
        _quarter("last_quarter", "the last such quarter"),
        f.count("quarters", "Quarters with a charge-off rate."),
        f.fraction("peak_nco_rate", "The highest yearly charge-off rate of a quarter, if any is above zero."),
        _quarter("peak_nco_quarter", "its quarter; the earliest, if several tie"),
        f.fraction("peak_relative_lgd", "The highest relative LGD, if any is above zero."),
        _quarter("peak_relative_lgd_quarter", "its quarter"),
        _quarter(
            "peak_severity_quarter",
            "the quarter of the highest nco_rate over opening_stock_rate: relative LGD's peak, whatever the reference",
        ),
        *(
            Column(f"{name}_is_doubtful", "BOOLEAN", f"The peak of {what} lies in a doubtful quarter.")
            for name, what in (("nco", "the charge-off rate"), ("severity", "severity and relative LGD"))
        ),
        f.SYNTHETIC,
        f.NOTE,
    ),
    windowed=True,
)
_PEAK_SPREAD = View(
    "marts.peak_spread",
    "How far apart the peaks of the four products of RMA (2005) lie, one row per source, entity and measure. "
    "marts.peak_spread_between(first_day, last_day) gives the same for a window.",
    (
        *_SERIES,
        f.choice(
            "measure",
            "What peaks. Severity peaks with relative LGD, but also where the reference quarter leaves that NULL.",
            ("nco_rate", "relative_lgd", "severity"),
        ),
        *(_quarter(product, "this product's peak quarter") for product in item_codes.RMA_PRODUCTS),
        f.count("products", "The products that have a peak."),
        f.count("quarters", "The fewest quarters with a rate among those products."),
        f.count("quarters_apart", "Quarters from the earliest peak to the latest."),
        f.SYNTHETIC,
        f.NOTE,
    ),
    windowed=True,
)

VIEWS = (
    DOWNTURN_LGD,
    _labelled(
        results.DOWNTURN_LGD_BY_METHOD, _after_note(results.DOWNTURN_LGD_BY_METHOD, *f.LABELS, f.LONG_RUN_SOURCE)
    ),
    _labelled(results.DOWNTURN_STEPS),
    View.of(results.GRADES),
    View.of(
        results.REGIMES, order="regime, kind, CASE WHEN kind = 'method' THEN value END, subject, collateral NULLS FIRST"
    ),
    capital.CAPITAL,
    _from_file(capital.BY_LGD, (*capital.BY_LGD.columns, f.LGD_BASIS)),
    View.of(capital.BY_EXPOSURE),
    _from_file(results.PORTFOLIO_DOWNTURN_LGD, _after_note(results.PORTFOLIO_DOWNTURN_LGD, _BASES, f.SYNTHETIC)),
    _labelled(
        validation.VALIDATION, (*validation.VALIDATION.columns, *f.LABELS), "portfolio, product, kind DESC, test"
    ),
    *trail.VIEWS,
    _labelled(results.DOWNTURN_PERIODS),
    replace(
        _labelled(results.MODEL_PARAMETERS),
        description="The fitted models, one row per segment, model and parameter.",
        columns=(*f.SEGMENT, results.MODEL, *results.PARAMETER_COLUMNS, f.NOTE, *f.LABELS, results.DRIVER),
    ),
    View(
        "marts.model_fits",
        "How each fit went, one row per segment and model.",
        (*f.SEGMENT, results.MODEL, *results.FIT_COLUMNS, f.NOTE, *f.LABELS, *results.MORE_FIT_COLUMNS),
    ),
    *map(_labelled, (evidence.DEPENDENCE, evidence.REGRESSIONS, evidence.QUANTILE_STEPS, evidence.LOSS_DISTRIBUTION)),
    _labelled(evidence.HONG_KONG_SENSITIVITY, order="portfolio, product, model, devaluation DESC"),
    _labelled(economy.DRIVER_SCENARIOS),
    *evidence.VIEWS,
    _labelled(economy.SEGMENT_DRIVERS, (*economy.SEGMENT_DRIVERS.columns, f.SYNTHETIC)),
    View.of(economy.INDICATORS),
    View.of(core.SEGMENTS),
    View.of(core.ANNUAL_HISTORY),
    View.of(snapshots.RULES),
    _large(workouts.REALIZED_LGD),
    _large(workouts.DISCOUNTED_FLOWS),
    *workouts.VIEWS,
    *map(View.of, (*measures.RESULTS, predictions.PREDICTION_SCORES, predictions.PREDICTION_TERMS)),
    replace(_from_file(predictions.PREDICTED_LGD, predictions.PREDICTED_COLUMNS), large=workouts.REALIZED_LGD),
    View.of(core.LOSS_RATES),
    _LOSS_GIVEN_CHARGE_OFF,
    _PEAK_QUARTERS,
    _PEAK_SPREAD,
    View.of(banks.FILINGS),
    View.of(banks.FIGURES),
    View.of(banks.MERGERS, order="source, quarter_end, absorbed"),
    View.of(banks.ITEM_CODES, order="source, product, form, first_quarter, component"),
    View.of(banks.RECONCILIATION),
    View.of(core.HONG_KONG_PROXY, order="portfolio, year"),
    View.of(core.SERIES),
    View.of(raw.FILES, name="inbox_files"),
    View.of(raw.DOWNLOADS),
    replace(View.of(audit.WARNINGS, order="portfolio NULLS LAST, product NULLS LAST, message"), columns=_WARNING),
)
