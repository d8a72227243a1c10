"""The FFIEC's bulk Call Reports, zipped or unpacked: one text file per schedule, joined on the bank's id."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import PurePosixPath

import polars as pl

from lgd_models.notes import Note
from pipelines.calendar_periods import quarter_name
from pipelines.errors import InputError, noted_in, raise_together
from pipelines.ingest.formats import dates
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.parts import Part
from pipelines.ingest.formats.wide import some_columns
from pipelines.ingest.sources import filings, plain_schedules
from pipelines.ingest.sources.filings import column_or_null, refuse_first, whole_number
from pipelines.ingest.sources.observations import bad_file, prefix
from pipelines.ingest.sources.reader import JointReader
from warehouse.catalogue import banks, item_codes

_ID = "IDRSSD"
_FILER = {
    "Financial Institution Name": "name",
    "Financial Institution Filing Type": "form",
    "FDIC Certificate Number": "certificate",
    "Last Date/Time Submission Updated On": "submitted",
}
_PUSH_DOWN = "RIAD9106"
_AMOUNTS = [*item_codes.codes_of("call_report"), "RCFD2170", "RCON2170", "RCFD2122", "RCON2122", "RIAD4107"]
# The other schedules are not needed, and those with free text hold stray tabs.
_NEEDED = ("POR", "RC", "RCCI", "RCN", "RI", "RIBI")
_KNOWN_HEADING = r"FINANCIAL INSTITUTION FILING TYPE|\b(RC[A-Z]{2}|RIAD|TEXT|TE[0-9]{2})\w{4}\b"
_FORMS = ("031", "041", "051")
_MEMBER_NAME = re.compile(r"(?i)(?<![a-z])([a-z]+)[\W_]+(\d\d)(\d\d)(\d{4})(?!\d)(?:[\W_]*(\d+)[\W_]+of[\W_]+(\d+))?")
# A schedule that lacks more of the listed banks than this was cut off.
_MOST_ABSENT = 0.01


@dataclass(frozen=True, slots=True)
class _Member:
    part: Part
    schedule: str
    quarter_end: date
    number: int
    of: int

    @property
    def release(self) -> tuple[str, str, date]:
        """The members of one release share a zip or a folder, and a date."""
        place = self.part.place
        container, path = (place.file_name, place.part) if place.part else ("", place.file_name)
        return container, str(PurePosixPath(path).parent), self.quarter_end


def _recognises(part: Part) -> bool:
    first_line = part.preview.partition("\n")[0].upper()
    # The FFIEC's other products have IDRSSD too, but with the date in a column.
    return bool(_ID in first_line and "REPORTING PERIOD" not in first_line and re.search(_KNOWN_HEADING, first_line))


def _member(part: Part) -> _Member:
    if not (found := _MEMBER_NAME.search(PurePosixPath(part.place.part or part.place.file_name).name)):
        raise InputError.at(
            part.place,
            "this is a Call Report schedule, but its name does not say which or when",
            "Give it its name back, such as 'FFIEC CDR Call Schedule RC 12312023.txt': the date is nowhere else.",
        )
    schedule, month, day, year, number, of = found.groups()
    end = filings.quarter_end(dates.readings(year + month + day).day_first, month + day + year, part.place)
    return _Member(replace(part, encoding="latin-1"), schedule.upper(), end, int(number or 1), int(of or 1))


def _together(file_name: str) -> object:
    """Unpacked schedules need the others of their folder and date."""
    path = PurePosixPath(file_name)
    return (path.parent, found.group(2, 3, 4)) if (found := _MEMBER_NAME.search(path.name)) else file_name


def _read(parts: Sequence[Part], reading: Reading) -> pl.DataFrame:
    releases: dict[object, list[_Member]] = defaultdict(list)
    for member in map(_member, parts):
        releases[member.release].append(member)
    found, errors = [], list[InputError]()
    for members in releases.values():
        with noted_in(errors):
            found.append(_release(_needed(members), reading))
    raise_together(errors)
    return pl.concat(found, how="diagonal")


def _needed(members: list[_Member]) -> list[_Member]:
    """The list of filers first."""
    chosen: dict[tuple[str, int], _Member] = {}
    for member in (member for member in members if member.schedule in _NEEDED):
        first = chosen.setdefault((member.schedule, member.number), member)
        if first is not member and first.part.utf8() != member.part.utf8():
            fault = f"{first.part.place} is the same schedule and quarter, with other contents"
            raise InputError.at(member.part.place, fault, "Unpack each release into a folder of its own.")
    pieces = dict.fromkeys(_NEEDED, 1) | {member.schedule: member.of for member in chosen.values()}
    wanted = [(schedule, number) for schedule, count in pieces.items() for number in range(1, count + 1)]
    if missing := [
        name if pieces[name] == 1 else f"{name} ({at} of {pieces[name]})"
        for name, at in wanted
        if (name, at) not in chosen
    ]:
        place = members[0].part.place
        raise InputError.at(
            replace(place, part=None),
            f"the Call Reports of {members[0].quarter_end} lack {', '.join(missing)}",
            f"Keep {', '.join(_NEEDED)} together in one zip or folder.",
        )
    return [chosen[key] for key in wanted]


def _release(members: list[_Member], reading: Reading) -> pl.DataFrame:
    listing, *schedules = members
    rows = _filers(listing.part)
    for member in schedules:
        items = _items(member.part)
        if not items["id"].equals(rows["id"]):
            _compare_banks(rows, items, member.part, reading)
            items = rows.select("id").join(items, on="id", how="left", maintain_order="left")
        # An item that two schedules repeat is taken from the first.
        taken = set(rows.columns)
        rows = rows.hstack([column for column in items.get_columns() if column.name not in taken])
    if absent := sorted(_in_force(listing.quarter_end, set(rows["form"].unique())) - set(rows.columns)):
        reading.warn(
            Note(
                f"The Call Reports of {listing.quarter_end} in {listing.part.place.file_name} lack {len(absent)} "
                f"item(s), such as {', '.join(absent[:3])}. The products that need them have NULLs."
            )
        )

    def consolidated(item: str) -> pl.Expr:
        foreign_offices = pl.col("form") == "031"
        return (
            pl.when(foreign_offices)
            .then(column_or_null(rows, f"RCFD{item}"))
            .otherwise(column_or_null(rows, f"RCON{item}"))
        )

    synthetic = any(member.part.synthetic for member in members)
    return rows.with_columns(
        entity=prefix(synthetic) + pl.col("id"),
        quarter_end=listing.quarter_end,
        assets=consolidated("2170"),
        loans=consolidated("2122"),
        interest_income=column_or_null(rows, "RIAD4107"),
        push_down_date=column_or_null(rows, _PUSH_DOWN, pl.Date),
        file_name=pl.lit(listing.part.place.file_name),
        part=pl.lit(listing.part.place.part, pl.String),
        synthetic=synthetic,
    )


def _by_bank(part: Part, rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.with_columns(id=whole_number(_ID))
    refuse_first(part, rows, _ID, pl.col("id").is_null(), "{} is not an RSSD id")
    refuse_first(part, rows, _ID, ~pl.col("id").is_first_distinct(), "the bank {} has two rows")
    if rows.is_empty():
        raise bad_file(part.place, "the schedule lists no bank")
    return rows


def _filers(part: Part) -> pl.DataFrame:
    rows = plain_schedules.texts(part, _ID, list(_FILER))
    if rows is None:
        rows = _by_bank(part, some_columns(part, 1, [_ID, *_FILER]))
    name, form, certificate, submitted = _FILER
    if form not in rows.columns:
        raise bad_file(part.at(1, form), "the column is missing")
    rows = rows.with_columns(column_or_null(rows, heading, pl.String).alias(heading) for heading in _FILER)
    padded = pl.col(form).str.zfill(3)
    refuse_first(part, rows, form, ~padded.is_in(_FORMS).fill_null(False), "{} is not form 031, 041 or 051")
    time = pl.col(submitted).str.replace(" ", "T").str.to_datetime("%Y-%m-%dT%H:%M:%S%.f", strict=False)
    rows = rows.with_columns(submitted=time)
    unread = pl.col("submitted").is_null() & pl.col(submitted).is_not_null()
    refuse_first(part, rows, submitted, unread, "{} is not an ISO time")
    return rows.select(
        "line", "id", "submitted", name=name, form=padded, certificate=filings.optional_id(part, rows, certificate)
    )


def _items(part: Part) -> pl.DataFrame:
    if (plain := plain_schedules.items(part, _ID, _AMOUNTS, _PUSH_DOWN)) is not None:
        return plain
    rows = some_columns(part, 1, [_ID, _PUSH_DOWN, *_AMOUNTS])
    # The row under the codes holds their captions.
    rows = _by_bank(part, rows.filter(pl.col(_ID).is_not_null() | (pl.int_range(pl.len()) > 0)))
    if _PUSH_DOWN in rows.columns:
        day = pl.col(_PUSH_DOWN).str.to_date("%Y%m%d", strict=False)
        refuse_first(
            part, rows, _PUSH_DOWN, day.is_null() & ~pl.col(_PUSH_DOWN).str.contains("^0+$"), "{} is not a date"
        )
        rows = rows.with_columns(day)
    return filings.in_dollars(part, rows, _AMOUNTS).drop(_ID)


def _compare_banks(filers: pl.DataFrame, items: pl.DataFrame, part: Part, reading: Reading) -> None:
    for rows, others, fault in (
        (filers, items, "of the banks in the list of filers (POR) are not in this schedule"),
        (items, filers, "of this schedule's banks are not in the list of filers (POR)"),
    ):
        absent = rows.join(others, on="id", how="anti", maintain_order="left")["id"]
        if absent.len() > max(1, _MOST_ABSENT * rows.height):
            raise bad_file(part.place, f"{absent.len():,} {fault}, so a file was cut off")
        if absent.len():
            reading.warn(
                Note(f"{part.place}: {absent.len()} {fault}, such as {absent[0]}. They have no figures from it.")
            )


def _in_force(quarter_end: date, forms: set[str]) -> set[str]:
    rows = item_codes.in_force(forms, quarter_name(quarter_end))
    cells = (row[measure] for row in rows for measure in item_codes.MEASURES)
    return {code for cell in cells if "|" not in cell for code in item_codes.codes_in(cell)}


READER = JointReader(banks.CALL_REPORTS, _recognises, _read, _together)
