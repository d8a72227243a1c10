"""From the inputs to the annual history."""

from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table

SERIES = Table(
    "core.series",
    "Every series, with public ones resolved to their latest release.",
    (Column("source", "VARCHAR", "The publisher, or user.", required=True), *f.OBSERVATION, *f.ORIGIN),
    key=("source", "series", "frequency", "date"),
)

LOSS_RATES = Table(
    "core.loss_rates",
    "Accounting loss rates, one row per series and quarter. Relative LGD ranks quarters; it is not an LGD.",
    (
        f.choice("source", "The publisher.", ("fed", "call_report", "y9c", "fdic", "hkma")),
        Column(
            "entity",
            "VARCHAR",
            "Whose loans: all_banks, top_100, a peer group's name, or an RSSD id; synthetic_ first if simulated.",
            required=True,
        ),
        f.PRODUCT,
        Column("seasonally_adjusted", "BOOLEAN", "Adjusted and unadjusted series stay apart.", required=True),
        f.QUARTER_END,
        f.amount("balance", "The loans outstanding."),
        f.amount("net_charge_offs", "The quarter's charge-offs less recoveries."),
        f.fraction("nco_rate", "Four times the quarter's net charge-offs over its mean balance.", minimum=None),
        f.fraction("default_stock_rate", "Overdue loans over the balance; see stock_basis.", maximum=1),
        f.choice(
            "stock_basis",
            "Which loans count as overdue.",
            ("30_plus_and_nonaccrual", "90_plus_and_nonaccrual", "90_plus"),
        ),
        f.fraction(
            "relative_lgd",
            "The charge-off rate over the previous quarter's default stock, as a multiple of the reference quarter's.",
            minimum=None,
        ),
        f.fraction("relative_lgd_to_mean", "The same, against the series' own means.", minimum=None),
        Column("reference_quarter", "DATE", "The last day of the quarter in which relative_lgd is 1."),
        Column("series", "VARCHAR", "The names in marts.series behind the row; NULL if marts.bank_figures is."),
        f.SYNTHETIC,
        f.NOTE,
        Column("entity_name", "VARCHAR", "The name in the filer's latest filing, or the group's title."),
        f.choice("entity_kind", "A single filer, or a sum over several.", ("bank", "holding_company", "group")),
        f.count("filers", "The number of filings in the row, where it is made from them."),
        f.amount("opening_balance", "The balance a quarter earlier, with that of any filer absorbed since."),
        f.fraction(
            "opening_stock_rate",
            "The last quarter's default stock rate, on which relative LGD rests; after a merger, of both filers.",
            maximum=1,
        ),
        f.fraction("delinquency_rate", "Loans 30 or more days past due or nonaccrual, over the balance.", maximum=1),
        f.choice(
            "quality",
            "Whether the figures were adjusted for a merger or push-down accounting, or may mislead; note says how.",
            ("as_reported", "adjusted", "doubtful"),
        ),
        f.amount("gross_charge_offs", "The quarter's charge-offs before recoveries, where filings give both."),
        f.amount("recoveries", "The quarter's recoveries, on loans that were charged off at any time."),
    ),
    key=("source", "entity", "product", "seasonally_adjusted", "quarter_end"),
    checks=("adjusted_and_missing_rates_are_explained",),
    in_pieces=True,
)

HONG_KONG_PROXY = Table(
    "core.hong_kong_proxy",
    "The Hong Kong proxies, one row per year: recovery from property prices, defaults from an overdue ratio.",
    (
        *f.SEGMENT,
        f.YEAR,
        Column("price_index", "DOUBLE", "The all-classes private domestic price index.", unit="index"),
        Column("cpi", "DOUBLE", "The composite consumer price index.", unit="index"),
        Column("real_price", "DOUBLE", "price_index over cpi."),
        f.DEVALUATION,
        f.fraction("recovery_rate", "A proxy: devaluation times real_price over last year's, at most 1.", maximum=1),
        f.DEFAULT_RATE,
        Column("part_year", "BOOLEAN", "The overdue ratio does not span the year.", required=True),
        f.SOURCE_DESCRIPTION,
        f.SYNTHETIC,
        f.NOTE,
    ),
    key=(*f.SEGMENT_KEY, "year"),
)

ANNUAL_HISTORY = Table(
    "core.annual_history",
    "One row per segment and year, whatever the source. Every model starts from it.",
    (
        *f.SEGMENT,
        f.YEAR,
        f.OBLIGORS,
        f.DEFAULTS,
        f.DEFAULT_RATE,
        f.YEARLY_LGD,
        f.LGD_BASIS,
        f.LGD_STD,
        f.CLOSED_ONLY_LGD,
        f.OPEN_DEFAULTS,
        f.fraction("relative_lgd", "An anchored segment's mean relative_lgd_to_mean for the year.", minimum=None),
        f.EXPOSURE,
        Column("exposure_currency", "VARCHAR", "The currency of exposure: the book's, else that of the defaults."),
        f.amount("defaulted_ead", "The total EAD of the year's defaults."),
        Column("currency", "VARCHAR", "The currency of defaulted_ead, or mixed."),
        Column(
            "part_year", "BOOLEAN", "The data do not span the year: it is neither fitted nor a peak.", required=True
        ),
        f.SOURCE_DESCRIPTION,
        f.SYNTHETIC,
        f.NOTE,
    ),
    key=(*f.SEGMENT_KEY, "year"),
    checks=("history_counts_every_default", "missing_history_is_explained"),
)

SEGMENTS = Table(
    "core.segments",
    "One row per segment: what it rests on, and its long-run LGD.",
    (
        *f.SEGMENT,
        *f.LABELS,
        f.SOURCE_DESCRIPTION,
        Column("first_year", "BIGINT", "The first year of the history.", required=True),
        Column("last_year", "BIGINT", "The last year of the history.", required=True),
        f.count("lgd_years", "Years that have an LGD."),
        f.DEFAULTS,
        f.OPEN_DEFAULTS,
        f.LONG_RUN_LGD,
        f.LONG_RUN_SOURCE,
        f.CLOSED_ONLY_LGD,
        f.NOTE,
        f.fraction("long_run_error", "The standard error of long_run_lgd, from the spread of the yearly LGDs."),
        f.fraction("long_run_default_rate", "The mean default rate of the whole years.", maximum=1),
        f.ASSET_CLASS,
        Column(
            "asset_class_stated",
            "BOOLEAN",
            "lgd.toml or the exposures give the class. An assumed class brings no floor to the LGD.",
            required=True,
        ),
    ),
    key=f.SEGMENT_KEY,
)
