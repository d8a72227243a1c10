"""US banks' and holding companies' filings: as read, as chosen among releases, and summed into products."""

from dataclasses import replace

from warehouse.catalogue import fields as f
from warehouse.catalogue import item_codes
from warehouse.tables import Column, Table

ITEM = "The item with this code; see marts.item_codes."

_SOURCE = f.choice("source", "The kind of filing.", ("call_report", "y9c", "fdic"))
_ENTITY = Column(
    "entity",
    "VARCHAR",
    "The RSSD id. An FDIC record without one is cert_ and its certificate, and the FDIC's sums are all_banks.",
    required=True,
)
_FORM = Column("form", "VARCHAR", "031, 041 or 051 for a Call Report; else Y-9C or BankFind.", required=True)
_FILING = (
    _ENTITY,
    f.QUARTER_END,
    Column("name", "VARCHAR", "The filer's name in that quarter."),
    _FORM,
    Column("certificate", "VARCHAR", "The FDIC certificate number."),
    Column("submitted", "TIMESTAMP", "When a Call Report was last submitted, or the FDIC last rebuilt its data."),
    f.amount("assets", "Total assets."),
    f.amount("loans", "Total loans and leases."),
    f.amount("interest_income", "Total interest income in the year to date, which shows a restated year."),
    Column("push_down_date", "DATE", "The date in this year from which push-down accounting restarted it, if any."),
)


def _filings(name: str, source: str, description: str) -> Table:
    items = (Column(code, "DOUBLE", ITEM, unit="US dollars") for code in item_codes.codes_of(source))
    key = ("file_name", "part", "entity", "quarter_end")
    return Table(f"raw.{name}", f"{description}, in every release present.", (*_FILING, *items, *f.ORIGIN), key)


CALL_REPORTS = replace(
    _filings("call_reports", "call_report", "Call Reports, each with its line in the list of filers (POR)"),
    in_pieces=True,
)
Y9C = _filings("y9c", "y9c", "Holding companies' FR Y-9C reports")
FDIC = _filings("fdic", "fdic", "Records of the FDIC's BankFind")
BY_SOURCE = {"call_report": CALL_REPORTS, "y9c": Y9C, "fdic": FDIC}

NIC_MERGERS = Table(
    "raw.nic_mergers",
    "The National Information Center's transformations: mergers, failures, splits and sales of assets.",
    (
        Column("predecessor", "VARCHAR", "The RSSD id of the entity that gave up its assets.", required=True),
        Column("successor", "VARCHAR", "The RSSD id of the entity that took them.", required=True),
        Column("date", "DATE", "When the transformation took effect.", required=True),
        Column("transformation", "BIGINT", "The NIC's code: 1 and 9 are mergers, 5 a split, 7 a sale, 50 a failure."),
        Column("accounting_method", "BIGINT", "The NIC's code: 1 is common control, 2 a purchase, 0 not stated."),
        *f.ORIGIN,
    ),
    key=f.ORIGIN_KEY,
)

_CODES = [
    Column(name, "VARCHAR", f"{meaning}: + adds items, and | separates alternatives.")
    for name, meaning in item_codes.MEASURES.items()
]
_AMOUNTS = [f.amount(name, f"{meaning}.") for name, meaning in item_codes.MEASURES.items()]
_CAVEAT = Column("caveat", "VARCHAR", "How the product differs from today's definition.")
# Further measures stand last, so that no column of a view moves.
_FIRST_MEASURES = 8

ITEM_CODES = Table(
    "core.item_codes",
    "The items that make up each product, by form and date. A product is the sum of its components.",
    (
        _SOURCE,
        _FORM,
        f.PRODUCT,
        Column("component", "VARCHAR", "The kind of loan.", required=True),
        Column("first_quarter", "DATE", "The last day of the first quarter to which the row applies.", required=True),
        Column("last_quarter", "DATE", "The last day of the last such quarter; NULL while it still applies."),
        *_CODES[:_FIRST_MEASURES],
        Column("checked", "BOOLEAN", "The codes were seen in a real file or reply.", required=True),
        _CAVEAT,
        *_CODES[_FIRST_MEASURES:],
    ),
    key=("source", "form", "product", "component", "first_quarter"),
)

FILINGS = Table(
    "core.bank_filings",
    "One row per filer and quarter: the filing that counts, and the file that it comes from.",
    (
        _SOURCE,
        *_FILING,
        Column("asset_rank", "BIGINT", "The rank by assets among the quarter's Call Reports; 1 is the largest."),
        Column("amended", "BOOLEAN", "This filing replaces one with other figures in another file.", required=True),
        f.NOTE,
        *f.ORIGIN,
    ),
    key=("source", "entity", "quarter_end"),
)

FIGURES = Table(
    "core.bank_figures",
    "What each filing reports for each product, before any adjustment. A blank item leaves its sum NULL.",
    (
        _SOURCE,
        _ENTITY,
        f.PRODUCT,
        f.QUARTER_END,
        *_AMOUNTS[:_FIRST_MEASURES],
        Column("checked", "BOOLEAN", "The item codes were seen in a real file or reply.", required=True),
        _CAVEAT,
        f.SYNTHETIC,
        *_AMOUNTS[_FIRST_MEASURES:],
    ),
    key=("source", "entity", "product", "quarter_end"),
    in_pieces=True,
)

MERGERS = Table(
    "core.bank_mergers",
    "The mergers that bear on quarterly flows, one row per absorbed filer and survivor.",
    (
        _SOURCE,
        Column("quarter_end", "DATE", "The last day of the first quarter without the absorbed filer.", required=True),
        Column("absorbed", "VARCHAR", "The RSSD id of the filer that vanished.", required=True),
        Column("absorbed_name", "VARCHAR", "Its name in its last filing."),
        Column("survivor", "VARCHAR", "The RSSD id of the filer that took its loans.", required=True),
        Column("survivor_name", "VARCHAR", "Its name after the merger."),
        f.choice(
            "accounting",
            "Only common control restates the survivor's year, which a first quarter cannot show. A listed merger that "
            "could not be adjusted for is not_applied.",
            ("common_control", "purchase", "unknown", "not_applied"),
        ),
        f.choice(
            "evidence", "Whether the NIC lists the merger, or it was inferred from the filings.", ("listed", "inferred")
        ),
        f.amount("absorbed_loans", "The absorbed filer's total loans in its last filing."),
        f.fraction("mismatch", "How far the survivor's changes by product miss those loans, as a share of them."),
        Column(
            "income_multiple",
            "DOUBLE",
            "The survivor's excess interest income over the absorbed filers' earlier income: near 1 if restated.",
        ),
        Column("doubt", "VARCHAR", "Why the adjustment may be wrong, if there is a reason."),
        f.SYNTHETIC,
    ),
    key=("source", "absorbed", "survivor", "quarter_end"),
)

RECONCILIATION = Table(
    "core.reconciliation",
    "Sums over banks beside the Federal Reserve's published rates, by quarter if those are unadjusted, else by year.",
    (
        _SOURCE,
        Column("entity", "VARCHAR", "all_banks or top_100; synthetic_ first if simulated.", required=True),
        f.PRODUCT,
        f.choice("measure", "The rate compared.", ("nco_rate", "delinquency_rate")),
        f.choice("frequency", "The length of the period.", ("quarterly", "annual")),
        Column("period_end", "DATE", "The period's last day.", required=True),
        f.fraction("from_banks", "The rate from the banks' filings.", minimum=None),
        f.fraction("published", "The Federal Reserve's rate.", minimum=None),
        f.fraction("difference", "from_banks less published.", minimum=None),
        f.fraction("tolerance", "The largest difference that passes."),
        Column("agrees", "BOOLEAN", "The difference is within the tolerance.", required=True),
        f.SYNTHETIC,
    ),
    key=("source", "entity", "product", "measure", "period_end"),
)
