"""Replies of the FDIC's BankFind for financials, as JSON or CSV: banks' records, or the industry's sums."""

import re
from datetime import datetime
from itertools import permutations
from typing import Any

import polars as pl

from pipelines.errors import InputError
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.wide import some_columns
from pipelines.ingest.sources import filings
from pipelines.ingest.sources.filings import column_or_null, optional_id, refuse_first
from pipelines.ingest.sources.observations import bad_file, prefix
from pipelines.ingest.sources.reader import Reader
from warehouse.catalogue import banks, item_codes

_ITEMS = item_codes.codes_of("fdic")
AMOUNTS = [*_ITEMS, "ASSET", "LNLSGR", "INTINC"]
IDENTITY = ["REPDTE", "RSSDID", "CERT", "NAME"]
INSURED = "NOT BKCLASS:(NC OR OI)"
"""Leaves out uninsured banks and foreign banks' branches, as the FDIC's Quarterly Banking Profile does."""
_SUM = "sum_"


def _records(part: Part) -> list[Any] | None:
    match part.document:
        case {"meta": {"total": _}, "data": list(records)}:
            return [record.get("data") if isinstance(record, dict) else None for record in records]
    return None


def _header_line(part: Part) -> int | None:
    return part.find_header(lambda keys: "repdte" in keys and not {"id", "cert", "rssdid"}.isdisjoint(keys))


def _recognises(part: Part) -> bool:
    """BankFind's other tables share the envelope, but have no report date."""
    records = _records(part)
    if records is None:
        return bool(_header_line(part))
    return not records or any(isinstance(row, dict) and _is_financial(row) for row in records)


def _is_financial(record: dict[str, Any]) -> bool:
    return "REPDTE" in record or "_" in str(record.get("ID"))


def _read(part: Part, reading: Reading) -> pl.DataFrame:
    records, wanted = _records(part), ["ID", *IDENTITY, *AMOUNTS]
    if records is None:
        rows, are_sums = some_columns(part, _header_line(part) or 1, wanted), False
    else:
        rows, are_sums = _from_reply(part, records, wanted, reading)
    if rows.is_empty():
        raise InputError.at(part.place, "the FDIC's reply has no rows", "Check its filter, and download it again.")
    if not any(item in rows.columns and rows[item].count() for item in _ITEMS):
        reading.warn(f"{part.place} gives no loss rates: it has none of the fields in marts.item_codes. Ask for them.")
    rows = filings.in_dollars(part, rows, AMOUNTS)
    rows = rows.with_columns(column_or_null(rows, name, pl.String).alias(name) for name in ("ID", *IDENTITY))
    # Every record has an ID such as 628_20240630, whichever fields were asked for.
    rows = rows.with_columns(
        CERT=pl.coalesce(optional_id(part, rows, "CERT"), pl.col("ID").str.extract(r"^([0-9]+)_")),
        REPDTE=pl.coalesce("REPDTE", pl.col("ID").str.extract(r"_([0-9]{8})$")),
    )
    if are_sums:
        rows = _without_empty_sums(rows).with_columns(entity=pl.lit("all_banks"))
    else:
        rows = rows.with_columns(entity=pl.coalesce(optional_id(part, rows, "RSSDID"), "cert_" + pl.col("CERT")))
        refuse_first(part, rows, "RSSDID", pl.col("entity").is_null(), "the record has no RSSDID, CERT or ID")
    return rows.with_columns(
        entity=prefix(part.synthetic) + pl.col("entity"),
        quarter_end=filings.report_dates(part, rows, "REPDTE"),
        name="NAME",
        form=pl.lit("BankFind"),
        certificate="CERT",
        submitted=pl.lit(_rebuilt(part), pl.Datetime("us")),
        assets=column_or_null(rows, "ASSET"),
        loans=column_or_null(rows, "LNLSGR"),
        interest_income=column_or_null(rows, "INTINC"),
    )


def _from_reply(part: Part, records: list[Any], wanted: list[str], reading: Reading) -> tuple[pl.DataFrame, bool]:
    for number, record in enumerate(records, start=1):
        if not isinstance(record, dict):
            raise bad_file(part.at(number), "the record has no fields")
    meta = part.document["meta"]
    if are_sums := any(name.startswith(_SUM) for record in records for name in record):
        parameters = meta["parameters"] if isinstance(meta.get("parameters"), dict) else {}
        if parameters.get("search") or not _keeps_all_insured(str(parameters.get("filters") or "")):
            fault = (
                f"these sums are over the banks with {parameters.get('search') or parameters['filters']}, not over all"
            )
            raise InputError.at(
                part.place, fault, f"Download the sums with the filter {INSURED}, or each bank's records."
            )
    elif isinstance(meta["total"], int) and 0 < len(records) < meta["total"]:
        reading.warn(f"{part.place} is one page, with {len(records):,} of {meta['total']:,} records. Add the others.")
    plain = [{name.removeprefix(_SUM): value for name, value in record.items()} for record in records]
    columns = {name: [None if row.get(name) in (None, "") else str(row[name]) for row in plain] for name in wanted}
    return pl.DataFrame(columns, schema=dict.fromkeys(wanted, pl.String)).with_row_index("line", 1), are_sums


def _without_empty_sums(rows: pl.DataFrame) -> pl.DataFrame:
    """The sum of a field that nobody reported comes back as zero. One half of a default stock may truly be zero."""
    other_half = {
        row[one]: row[other] for row in item_codes.ROWS for one, other in permutations(("past_due_90", "nonaccrual"))
    }
    return rows.with_columns(
        pl.when((pl.col(name) != 0) | (column_or_null(rows, other_half.get(name, name)) != 0)).then(name).alias(name)
        for name in AMOUNTS
        if name in rows.columns
    )


def _keeps_all_insured(filters: str) -> bool:
    """The filter is `INSURED`, one of dates, both, or none."""
    insured = r"(?:^|\bAND )(?:NOT |!|-)BKCLASS:\((?:NC OR OI|OI OR NC)\)(?= AND |$)"
    rest = re.sub(insured, "", " ".join(filters.replace('"', "").split()))
    return all(field.endswith("REPDTE") for field in rest.split(":")[:-1])


def _rebuilt(part: Part) -> datetime | None:
    match part.document:
        case {"meta": {"index": {"createTimestamp": str(time)}}}:
            try:
                return datetime.fromisoformat(time).replace(tzinfo=None)
            except ValueError:
                raise bad_file(part.at(None, "createTimestamp"), f"{time!r} is not a time") from None
    return None


READER = Reader(banks.FDIC, _recognises, _read)
