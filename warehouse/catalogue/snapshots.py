"""Snapshots of accounts, and what is found in them on the way to defaults and cash flows."""

from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table

_DATE = Column("date", "DATE", "The date of the snapshot.", required=True)

SNAPSHOTS = Table(
    "raw.snapshots",
    "The user's snapshots, one row per facility and date. Only a row that may trigger keeps its drivers.",
    (
        *f.SEGMENT,
        f.FACILITY_ID,
        f.FACILITY_KEY,
        _DATE,
        f.amount("balance", "What was owed on that date.", required=True),
        Column("days_past_due", "DOUBLE", "How late the oldest unpaid amount was.", unit="days"),
        Column("in_default", "BOOLEAN", "The bank's own flag of default."),
        f.amount("payment", "What the borrower, or the collateral, paid since the row before."),
        f.amount("cost", "What collecting cost since then."),
        f.amount("drawing", "What was newly lent since then."),
        f.amount("write_off", "What was written off since then."),
        f.amount("interest", "What was added to the balance as interest since then."),
        Column("from_balances", "BOOLEAN", "The row's file has no payment column.", required=True),
        f.PD,
        f.DISCOUNT_RATE,
        f.CURRENCY,
        *f.RISK_DRIVERS,
        *f.NARROW_ORIGIN,
    ),
    key=f.ORIGIN_KEY,
    checks=f.EVERY_ROW_COUNTS,
    in_pieces=True,
    published=False,
)
FILES = Table(
    "core.snapshot_files",
    "The snapshots that count, by segment, file and date.",
    (*f.SEGMENT, f.FILE_NAME, _DATE, f.count("snapshots", "Their number.")),
    key=(*f.SEGMENT_KEY, "file_name", "date"),
)
RULES = Table(
    "core.snapshot_rules",
    "How many facilities each rule for snapshots touched, with the earliest such row.",
    (
        *f.SEGMENT,
        Column("rule", "VARCHAR", "The rule.", required=True),
        Column("meaning", "VARCHAR", "What it counts.", required=True),
        f.count("facilities", "The facilities to which it applied."),
        f.count("out_of", "The segment's facilities."),
        f.FACILITY_ID.optional("The facility of the earliest row."),
        _DATE.optional("That row's date."),
        *f.OPTIONAL_PLACE,
        f.SYNTHETIC,
    ),
    key=(*f.SEGMENT_KEY, "rule"),
)
FLOWS = Table(
    "core.snapshot_flows",
    "The cash flows that the snapshots show. Those that count are published in core.derived_flows.",
    (
        f.PORTFOLIO,
        f.FACILITY_ID,
        f.FACILITY_KEY,
        _DATE,
        f.choice("kind", "What the flow is.", f.KINDS[:3]),
        f.amount("amount", "The undiscounted amount.", required=True),
        *f.ORIGIN,
    ),
    key=(*f.ORIGIN_KEY, "kind"),
    in_pieces=True,
    published=False,
)
