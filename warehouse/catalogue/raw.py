"""The inputs as they were read, each row with its file and line."""

from dataclasses import replace

from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table

DOWNLOADS = Table(
    "raw.downloads",
    "Every file that was downloaded or tried, and how old it is. A publisher whose files are not known has one row.",
    (
        Column("publisher", "VARCHAR", "The name in [downloads] sources.", required=True),
        f.FILE_NAME.optional("The name by which other tables know the file."),
        Column("address", "VARCHAR", "Where it comes from.", required=True),
        f.choice(
            "status",
            "The last try worked; it failed and an archived release stands in; it failed and there is none; or the "
            "publisher has no such file.",
            ("confirmed", "archived", "missing", "not_offered"),
        ),
        f.SHA256.optional(),
        Column("retrieved_at", "TIMESTAMP", "When these bytes were first downloaded, in UTC."),
        Column("confirmed_at", "TIMESTAMP", "When the publisher last gave or confirmed them, in UTC."),
        Column("last_period", "DATE", "The last day of the latest period with a figure."),
        Column("next_expected", "DATE", "When the next period is usually published, if there is such a rule."),
        f.NOTE,
    ),
    key=("publisher", "file_name"),
)

FILES = Table(
    "raw.files",
    "Every file in the inbox, and every download and database result in use, and what became of it.",
    (
        f.FILE_NAME,
        f.SHA256,
        f.SIZE,
        f.choice(
            "status",
            "Only a file that was read is archived and used.",
            ("read", "duplicate", "hidden", "not_recognised"),
        ),
        f.READERS,
        f.SYNTHETIC,
        f.NOTE,
        Column("reads", "VARCHAR", "For a query, the hash of each file that it read, by name, as a JSON object."),
    ),
    key=("file_name",),
)

DEFAULT_COLUMNS = (
    *f.ONE_DEFAULT,
    f.EAD,
    f.STATUS,
    f.END_DATE,
    f.CURE_BALANCE,
    f.DISCOUNT_RATE,
    f.CURRENCY,
    *f.RISK_DRIVERS,
    f.FACILITY_KEY,
    f.fraction("lgd", "The LGD that the table states.", minimum=None),
    f.amount("recoveries", "The total recoveries that it states."),
    f.amount("costs", "The total costs that it states."),
    f.amount("write_off", "The write-off that it states."),
    Column("recovery_date", "DATE", "The date on which those totals fall."),
    Column("totals_problem", "VARCHAR", "Why those cannot be used: a column, a fault and a remedy, each on a line."),
)
DEFAULTS = Table(
    "raw.defaults",
    "The user's defaults.",
    (*DEFAULT_COLUMNS, *f.ORIGIN),
    key=f.ORIGIN_KEY,
    checks=f.EVERY_ROW_COUNTS,
    in_pieces=True,
    published=False,
)

CASH_FLOWS = Table(
    "raw.cash_flows",
    "The user's workout cash flows, as they were read. This is the one place where they are stored.",
    (
        f.PORTFOLIO.optional("The facility's portfolio; needed only where portfolios share facility ids."),
        f.PRODUCT.optional("The facility's product, if stated."),
        f.FACILITY_KEY,
        replace(f.FACILITY_ID.optional("The id, on the first of its consecutive rows."), published=False),
        Column("date", "DATE", "The date of the flow.", required=True),
        replace(f.KIND_CODE, maximum=2),
        f.amount("amount", "The undiscounted amount. A negative one reverses a flow.", required=True),
        Column("source", "VARCHAR", "Where the money came from or went, such as collateral or guarantee."),
        f.CURRENCY,
        f.DRIVERS,
        Column(
            "drivers_key", "BIGINT", "A hash of `drivers`, to find repeats. NULL in the warehouse.", published=False
        ),
        *f.NARROW_ORIGIN,
    ),
    key=f.ORIGIN_KEY,
    checks=f.EVERY_ROW_COUNTS,
    in_pieces=True,
)

BOOK = Table(
    "raw.book",
    "The user's performing book, by segment and year.",
    (*f.SEGMENT, f.YEAR, f.OBLIGORS, f.EXPOSURE, f.CURRENCY, f.DRIVERS, *f.ORIGIN),
    key=(*f.SEGMENT_KEY, "year"),
    checks=f.EVERY_ROW_COUNTS,
)

ANNUAL_TABLES = Table(
    "raw.annual_tables",
    "The user's annual histories. A recovery rate is stored as its LGD.",
    (
        *f.SEGMENT,
        f.YEAR,
        f.OBLIGORS,
        f.DEFAULTS,
        f.DEFAULT_RATE,
        f.YEARLY_LGD,
        f.LGD_STD,
        f.EXPOSURE,
        f.CURRENCY,
        f.DRIVERS,
        *f.ORIGIN,
    ),
    key=(*f.SEGMENT_KEY, "year"),
    checks=f.EVERY_ROW_COUNTS,
)

USER_SERIES = Table(
    "raw.user_series",
    "The user's own series.",
    (*f.OBSERVATION, f.DRIVERS, *f.ORIGIN),
    key=("series", "date"),
    checks=f.EVERY_ROW_COUNTS,
)


def _releases(name: str, description: str) -> Table:
    revised = Column("revised", "DATE", "The revision date that the file states, if any.")
    key = ("file_name", "part", "series", "frequency", "date")
    return Table(f"raw.{name}", f"{description}, in every release present.", (*f.OBSERVATION, revised, *f.ORIGIN), key)


FRED = _releases("fred", "Charge-off, delinquency and macro series from FRED")
FED_STRESS_TEST = _releases("fed_stress_test", "The Federal Reserve's stress-test history")
SCENARIOS = Table(
    "raw.scenarios",
    "The Federal Reserve's stress-test scenarios.",
    (Column("scenario", "VARCHAR", "Its name and first year.", required=True), *f.OBSERVATION, *f.ORIGIN),
    key=("scenario", "series", "date"),
)
RVD = _releases("rvd", "Hong Kong's all-classes private domestic price index (Rating and Valuation Department)")
CENSTATD = _releases(
    "censtatd", "Hong Kong's composite consumer price index and real GDP (Census and Statistics Department)"
)
WORLD_BANK = _releases("world_bank", "The World Bank's series for Hong Kong")
HKMA = _releases("hkma", "The Hong Kong Monetary Authority's series")
PUBLIC_SERIES = (FRED, FED_STRESS_TEST, RVD, CENSTATD, WORLD_BANK, HKMA)

FREDDIE_MAC = Table(
    "raw.freddie_mac",
    "Freddie Mac's multifamily loans, by quarter, in every release present.",
    (
        f.FACILITY_ID,
        f.QUARTER_END,
        f.choice(
            "loan_status",
            "Current, 60+ days late, in foreclosure, real estate owned, or closed.",
            ("100", "200", "300", "450", "500"),
        ),
        f.amount("balance", "The unpaid balance at the quarter's end."),
        f.amount("liquidation_balance", "The unpaid balance at liquidation."),
        Column("sale_date", "DATE", "When the property was sold."),
        f.amount("sale_price", "What the property was sold for."),
        f.amount("expenses", "Operating, foreclosure and selling expenses, net of income."),
        Column("property_group", "VARCHAR", "Loans with the same value share one property."),
        *f.ORIGIN,
    ),
    key=("file_name", "part", "facility_id", "quarter_end"),
)

LENDING_CLUB = Table(
    "raw.lending_club",
    "Lending Club's loans. Its dates are the first days of months.",
    (
        f.FACILITY_ID,
        Column("has_id", "BOOLEAN", "The id is the publisher's, not the month of issue and the line.", required=True),
        Column("loan_status", "VARCHAR", "As published. A default's ends in Charged Off.", required=True),
        Column("grade", "VARCHAR", "The lender's credit grade."),
        Column("issue_date", "DATE", "When the loan was made.", required=True),
        Column("last_payment_date", "DATE", "When the borrower last paid."),
        Column("last_review_date", "DATE", "When the lender last pulled the borrower's credit record."),
        f.amount("funded", "The amount lent.", required=True),
        f.amount("principal_repaid", "The principal received before any charge-off."),
        f.amount("recoveries", "All that was recovered after a charge-off."),
        f.amount("recovery_fee", "The collectors' fees on that."),
        f.DRIVERS,
        *f.ORIGIN,
    ),
    key=f.ORIGIN_KEY,
)
