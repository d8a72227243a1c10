"""The columns of the user's own tables, and telling from a header which table it is, or nearly is."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath

from pipelines.errors import InputError, Place, Problem
from pipelines.ingest.formats.columns import Kind
from pipelines.ingest.formats.headings import key_of
from pipelines.ingest.formats.parts import Part


@dataclass(frozen=True, slots=True)
class Layout:
    title: str
    kinds: Mapping[str, Kind]
    required: tuple[str, ...]
    """Each is a column, or a choice such as `a or b with c`."""
    file_names: str
    """A pattern for names that suggest this table. A name only ever turns a warning into an error."""
    totals: tuple[str, ...] = ()
    """Those of `kinds` that are risk drivers too, and count as figures only in a portfolio without cash flows."""

    @property
    def name(self) -> str:
        return self.title.replace(" ", "_")

    @property
    def filled(self) -> list[str]:
        """The required columns that leave no choice, the date first, or else the PD: a total row lacks it."""
        plain = [name for name in self.required if name in self.kinds]
        return sorted(plain, key=lambda name: (name != "date", name not in ("default_date", "year"), name != "pd"))

    def renamed(self, part: Part) -> Mapping[str, str]:
        """The user's headings for this table's columns."""
        renamed = part.own_headings.get(self.name, {})
        if unknown := [name for name in renamed if name not in self.kinds]:
            fault = f"[inputs] columns names {unknown[0]}, which the {self.title} table does not have"
            raise InputError.at(
                Place("lgd.toml"), fault, f'Write column = "your heading", of: {", ".join(self.kinds)}.'
            )
        return renamed

    def missing(self, keys: list[str], part: Part) -> list[str]:
        renamed, keys = self.renamed(part), [*keys, *map(key_of, part.folder_columns)]

        def present(choice: str) -> bool:
            return all(
                key_of(name) in keys or key_of(renamed.get(name, name)) in keys for name in choice.split(" with ")
            )

        return [need for need in self.required if not any(map(present, need.split(" or ")))]

    def header_line(self, part: Part) -> int | None:
        return part.find_header(lambda keys: not self.missing(keys, part))


_DATA_FILE = r"(?i)\.(csv|tsv|txt|gz|parquet|json|xls[xmb]?|ods|sas7bdat|xpt|dta)$"
_SEGMENT = {"portfolio": Kind.TEXT, "product": Kind.TEXT}
_TOTALS = {
    "lgd": Kind.FRACTION,
    **dict.fromkeys(("recoveries", "costs", "write_off"), Kind.AMOUNT),
    "recovery_date": Kind.DATE,
}

DEFAULTS = Layout(
    "defaults",
    {
        "facility_id": Kind.TEXT,
        **_SEGMENT,
        "default_date": Kind.DATE,
        "ead": Kind.AMOUNT,
        "status": Kind.KEYWORD,
        "end_date": Kind.DATE,
        "cure_balance": Kind.AMOUNT,
        "discount_rate": Kind.FRACTION,
        "currency": Kind.KEYWORD,
        "grade": Kind.TEXT,
        "predicted_lgd": Kind.FRACTION,
        "collateral_value": Kind.AMOUNT,
        **_TOTALS,
    },
    ("facility_id", "product", "default_date", "ead"),
    "defaults?",
    tuple(_TOTALS),
)
CASH_FLOWS = Layout(
    "cash flows",
    {
        "facility_id": Kind.TEXT,
        **_SEGMENT,
        "date": Kind.DATE,
        "kind": Kind.KEYWORD,
        "amount": Kind.AMOUNT,
        "source": Kind.TEXT,
        "currency": Kind.KEYWORD,
    },
    ("facility_id", "date", "kind", "amount"),
    "cashflows?",
)
ANNUAL_HISTORY = Layout(
    "annual history",
    {
        **_SEGMENT,
        "year": Kind.WHOLE,
        "obligors": Kind.WHOLE,
        "defaults": Kind.WHOLE,
        **dict.fromkeys(("default_rate", "lgd", "recovery_rate", "lgd_std"), Kind.FRACTION),
        "exposure": Kind.AMOUNT,
        "currency": Kind.KEYWORD,
    },
    ("product", "year", "default_rate or obligors with defaults", "lgd or recovery_rate"),
    "annual(history)?",
)
BOOK = Layout(
    "book",
    {**_SEGMENT, "year": Kind.WHOLE, "obligors": Kind.WHOLE, "exposure": Kind.AMOUNT, "currency": Kind.KEYWORD},
    ("product", "year", "obligors"),
    "book",
)
SERIES = Layout(
    "series", {"series": Kind.TEXT, "date": Kind.DATE, "value": Kind.NUMBER}, ("series", "date", "value"), "series"
)
MARKET_PRICES = Layout(
    "market prices",
    {
        "facility_id": Kind.TEXT,
        **_SEGMENT,
        **dict.fromkeys(("default_date", "date"), Kind.DATE),
        **dict.fromkeys(("price", "par"), Kind.AMOUNT),
    },
    ("facility_id", "product", "default_date", "date", "price"),
    "marketprices?",
)
CREDIT_SPREADS = Layout(
    "credit spreads",
    {
        **_SEGMENT,
        "issuer": Kind.TEXT,
        "date": Kind.DATE,
        **dict.fromkeys(("spread", "liquidity_premium", "pd"), Kind.FRACTION),
        **dict.fromkeys(("spread_bp", "liquidity_premium_bp"), Kind.NUMBER),
    },
    ("product", "date", "spread or spread_bp", "pd"),
    "creditspreads?",
)
LOSS_HISTORY = Layout(
    "loss history",
    {
        **_SEGMENT,
        "year": Kind.WHOLE,
        **dict.fromkeys(("loss_rate", "pd"), Kind.FRACTION),
        "exposure": Kind.AMOUNT,
        "currency": Kind.KEYWORD,
    },
    ("product", "year", "loss_rate", "pd"),
    "losshistory",
)
EXPOSURES = Layout(
    "exposures",
    {
        "facility_id": Kind.TEXT,
        **_SEGMENT,
        "ead": Kind.AMOUNT,
        "pd": Kind.FRACTION,
        "maturity": Kind.NUMBER,
        "asset_class": Kind.KEYWORD,
        "sales": Kind.NUMBER,
        "elbe": Kind.FRACTION,
        "grade": Kind.TEXT,
        "collateral": Kind.KEYWORD,
        "collateral_value": Kind.AMOUNT,
        "currency": Kind.KEYWORD,
    },
    ("product", "ead", "pd"),
    "exposures",
)
SNAPSHOTS = Layout(
    "snapshots",
    {
        "facility_id": Kind.TEXT,
        **_SEGMENT,
        "date": Kind.DATE,
        "balance": Kind.AMOUNT,
        "days_past_due": Kind.NUMBER,
        "in_default": Kind.KEYWORD,
        **dict.fromkeys(("payment", "cost", "drawing", "write_off", "interest"), Kind.AMOUNT),
        "pd": Kind.FRACTION,
        **{
            name: DEFAULTS.kinds[name]
            for name in ("discount_rate", "currency", "grade", "predicted_lgd", "collateral_value")
        },
    },
    ("facility_id", "product", "date", "balance", "days_past_due or in_default"),
    "snapshots?",
)

LAYOUTS = (
    *(DEFAULTS, CASH_FLOWS, ANNUAL_HISTORY, BOOK, SERIES),
    *(MARKET_PRICES, CREDIT_SPREADS, LOSS_HISTORY, EXPOSURES, SNAPSHOTS),
)


def near_miss(part: Part, *, beside_tables: bool) -> Problem | None:
    """For a part that no reader took: one required column short, or named as one of the tables.

    A cover sheet or a pivot easily has two of the columns, so `beside_tables` in the same file it takes three.
    """
    name = key_of(PurePosixPath(part.place.part or part.place.file_name).name.partition(".")[0])
    is_data = part.place.part or re.search(_DATA_FILE, part.place.file_name)
    misses = []
    for layout in LAYOUTS:
        for line, keys in (part.heading_keys or {1: []}).items():
            missing = layout.missing(keys, part)
            present = len(layout.required) - len(missing)
            # Folders such as date=2024-01-31 give their column to every file in them.
            is_own = not part.folder_columns or sum(key_of(name) in keys for name in layout.kinds) > 1
            named = re.fullmatch(layout.file_names, name) or (present >= 2 and re.search(layout.file_names, name))
            # A product with an EAD or a PD is in many a table that is not meant as exposures.
            suggestive = named or present > 2 or not (beside_tables or layout is EXPOSURES)
            if (len(missing) == 1 and suggestive and is_own) or (named and is_data):
                misses.append(((not named, len(missing), -present, line), layout, missing))
    if not misses:
        return None
    (*_, line), layout, missing = min(misses, key=lambda miss: miss[0])
    return Problem(
        part.at(line, ", ".join(missing)),
        f"this looks like the {layout.title} table, but the header lacks {len(missing)} required column(s)",
        f"It needs: {'; '.join(layout.required)}. "
        "Add them, map your headings in [inputs] columns, or take this out of the inbox.",
    )
