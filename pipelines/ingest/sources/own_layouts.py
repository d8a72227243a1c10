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
    totals: tuple[str, ...]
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
# A column means the same in every table.
_KINDS = {
    Kind.TEXT: "facility_id portfolio product grade source series issuer",
    Kind.KEYWORD: "status currency kind asset_class collateral in_default",
    Kind.DATE: "date default_date end_date recovery_date",
    Kind.WHOLE: "year obligors defaults",
    Kind.NUMBER: "value spread_bp liquidity_premium_bp maturity sales days_past_due",
    Kind.AMOUNT: "ead cure_balance collateral_value recoveries costs write_off amount exposure price par balance "
    "payment cost drawing interest",
    Kind.FRACTION: "discount_rate predicted_lgd lgd default_rate recovery_rate lgd_std spread liquidity_premium pd "
    "loss_rate elbe",
}
_KIND_OF = {name: kind for kind, names in _KINDS.items() for name in names.split()}
_OF_A_LOAN = "discount_rate currency grade predicted_lgd collateral_value"
_TOTALS = "lgd recoveries costs write_off recovery_date"


def _layout(title: str, columns: str, required: tuple[str, ...], file_names: str, totals: str = "") -> Layout:
    kinds = {name: _KIND_OF[name] for name in f"{columns} {totals}".split()}
    return Layout(title, kinds, required, file_names, tuple(totals.split()))


DEFAULTS = _layout(
    "defaults",
    f"facility_id portfolio product default_date ead status end_date cure_balance {_OF_A_LOAN}",
    ("facility_id", "product", "default_date", "ead"),
    "defaults?",
    _TOTALS,
)
CASH_FLOWS = _layout(
    "cash flows",
    "facility_id portfolio product date kind amount source currency",
    ("facility_id", "date", "kind", "amount"),
    "cashflows?",
)
ANNUAL_HISTORY = _layout(
    "annual history",
    "portfolio product year obligors defaults default_rate lgd recovery_rate lgd_std exposure currency",
    ("product", "year", "default_rate or obligors with defaults", "lgd or recovery_rate"),
    "annual(history)?",
)
BOOK = _layout("book", "portfolio product year obligors exposure currency", ("product", "year", "obligors"), "book")
SERIES = _layout("series", "series date value", ("series", "date", "value"), "series")
MARKET_PRICES = _layout(
    "market prices",
    "facility_id portfolio product default_date date price par",
    ("facility_id", "product", "default_date", "date", "price"),
    "marketprices?",
)
CREDIT_SPREADS = _layout(
    "credit spreads",
    "portfolio product issuer date spread liquidity_premium pd spread_bp liquidity_premium_bp",
    ("product", "date", "spread or spread_bp", "pd"),
    "creditspreads?",
)
LOSS_HISTORY = _layout(
    "loss history",
    "portfolio product year loss_rate pd exposure currency",
    ("product", "year", "loss_rate", "pd"),
    "losshistory",
)
EXPOSURES = _layout(
    "exposures",
    "facility_id portfolio product ead pd maturity asset_class sales elbe grade collateral collateral_value currency",
    ("product", "ead", "pd"),
    "exposures",
)
SNAPSHOTS = _layout(
    "snapshots",
    "facility_id portfolio product date balance days_past_due in_default payment cost drawing write_off interest pd "
    + _OF_A_LOAN,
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
