"""Columns that several tables share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from warehouse.tables import Column


def fraction(name: str, meaning: str, *, minimum: float | None = 0, maximum: float | None = None) -> Column:
    return Column(name, "DOUBLE", meaning, unit="fraction", minimum=minimum, maximum=maximum)


def amount(name: str, meaning: str, *, required: bool = False) -> Column:
    return Column(name, "DOUBLE", meaning, unit="currency units", required=required)


def count(name: str, meaning: str) -> Column:
    return Column(name, "BIGINT", meaning, minimum=0)


def p_value(name: str, meaning: str) -> Column:
    return Column(name, "DOUBLE", meaning, minimum=0, maximum=1)


def choice(name: str, meaning: str, allowed: tuple[str, ...]) -> Column:
    return Column(name, "VARCHAR", meaning, required=True, allowed=allowed)


PORTFOLIO = Column("portfolio", "VARCHAR", "The book or public data set.", required=True)
PRODUCT = Column("product", "VARCHAR", "The product. A portfolio and a product make a segment.", required=True)
SEGMENT = (PORTFOLIO, PRODUCT)
SEGMENT_KEY = ("portfolio", "product")
FACILITY = ("portfolio", "facility_id")
DEFAULT = (*FACILITY, "default_date")
YEAR = Column("year", "BIGINT", "The calendar year.", required=True)
QUARTER_END = Column("quarter_end", "DATE", "The quarter's last day.", required=True)
NOTE = Column("note", "VARCHAR", "Why a value is NULL, and what a reader should know about this row.")
SYNTHETIC = Column("synthetic", "BOOLEAN", "True if this rests on simulated data.", required=True)
LGD_BASIS = choice(
    "lgd_basis",
    "What the LGD rests on: discounted cash flows; the user's annual table; a property price proxy; accounting series "
    "with an assumed long-run LGD; prices after default; credit spreads over PDs; or loss rates over PDs.",
    ("workout", "reported", "collateral_proxy", "anchored", "market", "implied_market", "implied_historical"),
)
LABELS = (LGD_BASIS, SYNTHETIC)

FILE_NAME = Column(
    "file_name",
    "VARCHAR",
    "The input file's path within the inbox, or a download's name after download:.",
    required=True,
)
SHA256 = Column("sha256", "VARCHAR", "The hash of the file's bytes, which is its name in the archive.", required=True)
SIZE = Column("size_bytes", "BIGINT", "The file's size.", unit="bytes", required=True)
READERS = Column("readers", "VARCHAR", "What the file was recognised as; several are separated by commas.")
ORIGIN = (
    FILE_NAME,
    Column("part", "VARCHAR", "The sheet or zip member within the file, if any."),
    Column("line", "BIGINT", "The line, spreadsheet row or JSON record, counted from 1.", required=True),
    SYNTHETIC,
)
NARROW_ORIGIN = tuple(replace(one, type="INTEGER") if one.name == "line" else one for one in ORIGIN)
OPTIONAL_PLACE = tuple(one.optional() for one in ORIGIN[:3])
ORIGIN_KEY = ("file_name", "part", "line")
ORIGIN_NAMES = (*ORIGIN_KEY, "synthetic")

FACILITY_ID = Column("facility_id", "VARCHAR", "The facility's id, as text.", required=True)
FACILITY_KEY = Column("facility_key", "BIGINT", "A hash of the id. It may differ in another run.", required=True)
DEFAULT_KEY = Column("default_key", "BIGINT", "The default's number in this run.", required=True)
KINDS = ("recovery", "cost", "drawing", "cure", "indirect_cost")
KIND_CODE = Column(
    "kind",
    "TINYINT",
    f"What the flow is, from 0: {', '.join(KINDS)}.",
    required=True,
    minimum=0,
    maximum=len(KINDS) - 1,
)
DEFAULT_DATE = Column("default_date", "DATE", "The date of default.", required=True)
ONE_DEFAULT = (*SEGMENT, FACILITY_ID, DEFAULT_DATE)
ONE_DEFAULT_KEY = (*SEGMENT_KEY, "facility_id", "default_date")
EAD = amount("ead", "The exposure at default.", required=True)
STATUS = choice("status", "The workout's state.", ("closed", "cured", "open"))
END_DATE = Column("end_date", "DATE", "The date of closure or cure.")
CURE_BALANCE = amount("cure_balance", "What was still owed at the cure; it counts as recovered on that date.")
DISCOUNT_RATE = fraction("discount_rate", "The yearly rate at which cash flows are discounted.", minimum=-1, maximum=1)
CURRENCY = Column("currency", "VARCHAR", "The currency of the amounts, from a column or their sign, if stated.")
RECORDS_UNTIL = Column("records_until", "DATE", "The date up to which the portfolio's records run.")
DRIVERS = Column("drivers", "VARCHAR", "The input's other columns, as a JSON object of text values.")
RISK_DRIVERS = (
    Column("grade", "VARCHAR", "The LGD grade or pool."),
    fraction("predicted_lgd", "The LGD that was predicted before default."),
    amount("collateral_value", "The value of the collateral."),
    DRIVERS,
)

OBLIGORS = count("obligors", "Obligors performing at the year's start.")
DEFAULTS = count("defaults", "The number of defaults.")
DEFAULT_RATE = fraction("default_rate", "Defaults over obligors, or the proxy that the source names.", maximum=1)
YEARLY_LGD = fraction("lgd", "The mean LGD of the year's defaults.")
LGD_STD = fraction("lgd_std", "The sample standard deviation of LGD among the year's defaults.")
EXPOSURE = amount("exposure", "The book's exposure.")
CLOSED_ONLY_LGD = fraction(
    "closed_only_lgd",
    "The mean LGD without projected workouts, which flatters recent years. One that is open past the maximum recovery "
    "period counts as closed, and is included.",
)
OPEN_DEFAULTS = count("open_defaults", "Defaults still in workout, whose LGD includes a projection.")
DEVALUATION = fraction("devaluation", "The share of last year's real price that a foreclosure realises.", maximum=1)
FITTED_YEARS = count("years", "Whole years that entered the fit.")
SOURCE_DESCRIPTION = Column("source", "VARCHAR", "The data behind the segment, in words.", required=True)

SERIES = Column("series", "VARCHAR", "The series' name. A simulated public one starts with synthetic_.", required=True)
OBSERVATION = (
    SERIES,
    choice(
        "frequency",
        "The length of the period; a dated value belongs to its day.",
        ("dated", "monthly", "quarterly", "annual"),
    ),
    Column("date", "DATE", "The period's last day.", required=True),
    Column("value", "DOUBLE", "The observation, in the row's unit; NULL where the source has no figure."),
    choice(
        "unit",
        "Known per-cent and HK$ million series are converted; any other keeps its publisher's unit.",
        ("fraction", "HKD", "index", "as_published"),
    ),
)

LONG_RUN_LGD = fraction("long_run_lgd", "The default-weighted long-run average LGD, or an anchored segment's anchor.")
LONG_RUN_SOURCE = choice(
    "long_run_source",
    "Whether the long-run LGD comes from the history, from a segment that is mapped to this one, from the user's "
    "assumption in lgd.toml, from the loss given charge-off in US filings, or is a placeholder.",
    ("history", "mapped", "assumption", "placeholder", "loss_given_charge_off"),
)
RUN_ID = Column("run_id", "VARCHAR", "The published run; see audit.runs.", required=True)
PUBLISHED_AT = Column("published_at", "TIMESTAMP", "When the run was published, in UTC.", required=True)
WARNINGS = Column("warnings", "VARCHAR", "The run's warnings about this segment.")

EVERY_ROW_COUNTS = ("every_row_is_used_or_set_aside",)

PD = fraction("pd", "The probability of default within a year.", maximum=1)
ASSET_CLASS = Column("asset_class", "VARCHAR", "The IRB asset class.")
LOWER = fraction("lower", "The lower end of a 95% interval; NULL where the method gives none.")
UPPER = fraction("upper", "The upper end of a 95% interval; NULL where the method gives none.")


def pair_of(row: Mapping[str, Any]) -> tuple[str, str]:
    """The values of its `SEGMENT_KEY`."""
    return row["portfolio"], row["product"]
