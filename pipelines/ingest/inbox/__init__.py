"""The inbox: finding its files, recognising and archiving them, and reading them back from the archive."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain
from pathlib import Path, PurePosixPath

import polars as pl

from lgd_models.threads import side_by_side
from pipelines.errors import DOWNLOADED, InputError, Place, Problem, noted_in, raise_together
from pipelines.ingest.formats import data_sets
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.containers import parts_of
from pipelines.ingest.inbox import listing
from pipelines.ingest.inbox.listing import files_in, hashes, in_use, is_unfinished
from pipelines.ingest.inbox.parsed_files import Entry, Files, Parsed
from pipelines.ingest.inbox.queries.pulls import Answer
from pipelines.ingest.inbox.queries.query import Query, queries_among
from pipelines.ingest.inbox.queries.results import identity, result_of
from pipelines.ingest.inbox.surveyor import OWN_TABLES, Surveyor
from pipelines.ingest.sources import READERS, reader_of
from pipelines.ingest.sources.reader import JointReader, Reader
from warehouse import frames
from warehouse.catalogue import raw
from warehouse.working.pieces import Piece

__all__ = ["files_in", "hashes", "in_use", "is_unfinished", "pieces", "read", "survey", "unrecognised"]

_TABLE_NAMES = {"annual_history": raw.ANNUAL_TABLES.name, "series": raw.USER_SERIES.name}
_LISTED_PER_FOLDER = 5
_MOST_AT_ONCE = 4


def survey(inbox: Path, archived: Mapping[str, str], parsed: Parsed, pull: Callable[[Query], Answer]) -> pl.DataFrame:
    """The rows of raw.files. Each recognised file is archived. `archived` gives further files' hashes, by their names.

    `pull` answers the queries of databases. What is kept of other files, or of other settings or code, is removed.
    """
    paths = dict(files_in(inbox))
    hidden = listing.passed_over(paths)
    surveyor, reading = Surveyor(parsed, hidden), parsed.reading
    records, errors = [], list[InputError]()
    paths |= {name: surveyor.download(name, sha256) for name, sha256 in archived.items()}
    own = {name: path for name, path in paths.items() if name not in hidden and not name.startswith(DOWNLOADED)}
    surveyor.hash_ahead(own.values())
    queries = queries_among(own)
    for query, reads in queries.items():
        with noted_in(errors):
            records.append(surveyor.query(query, own[query.name], {name: own[name] for name in reads}, pull))
    records += surveyor.of_queries.values()
    if left := surveyor.tables_left():
        reading.warn(
            f"A query reads other parts of their files, so these tables are not used: {', '.join(left)}. "
            "Add a query for any that you need."
        )
    taken = {name for query, reads in queries.items() for name in (query.name, *reads)}
    for name in (name for name in paths if name not in taken):
        with noted_in(errors):
            records += surveyor.records(name, paths[name])
    files = frames.from_records(raw.FILES, records)
    raise_together([*errors, *_unread_parts(files)])
    alone = ([file] for file in _identities(files))
    parsed.keep_only(chain(alone, *(_read_together(reader, files) for reader in READERS)))
    if (unknown := files.filter(status="not_recognised")).height:
        reading.warn(
            f"{unknown.height} file(s) were not recognised, and are not used: {_by_folder(unknown)}. "
            "For a table of yours, map your headings in [inputs] columns."
        )
    read = set(files["readers"].str.split(", ").explode())
    for name in (name for name in reading.inputs.columns if _TABLE_NAMES.get(name, name) not in read):
        reading.warn(f"[inputs] columns.{name} is not used: no file is read as that table. `lgd check FILE` shows why.")
    return files


def unrecognised(files: pl.DataFrame) -> list[Problem]:
    """For a refusal that such files may be the cause of."""
    remedy = "If it is a table of yours, export it as CSV, xlsx or Parquet, and map its headings in [inputs] columns."
    return [
        Problem(Place(name), "nothing recognises this file" + (f": {note}" if note else ""), remedy)
        for name, note in files.filter(status="not_recognised").select("file_name", "note").iter_rows()
    ]


def _unread_parts(files: pl.DataFrame) -> Iterator[InputError]:
    """The other parts of their data set would pass for the whole table."""
    in_use = set(map(data_sets.data_set, files.filter(pl.col("readers").is_in(OWN_TABLES))["file_name"]))
    for name in files.filter(status="not_recognised")["file_name"]:
        if data_sets.part_number(name) is not None and data_sets.data_set(name) in in_use:
            fault = "the other parts of this data set are read, and nothing recognises this one"
            yield InputError.at(Place(name), fault, "Export the data set again, with a header in every part.")


def read(reader: Reader | JointReader, files: pl.DataFrame, parsed: Parsed) -> pl.DataFrame:
    """Everything in `files` that is this reader's, from the archived bytes, each row with its origin."""
    at_hand: dict[str, pl.DataFrame] = {}
    found = pieces(reader, files, parsed, at_hand.__setitem__)
    return reader.whole(
        at_hand[one.name] if one.name in at_hand else parsed.store.read(reader.table, [one]) for one in found
    )


def pieces(
    reader: Reader | JointReader,
    files: pl.DataFrame,
    parsed: Parsed,
    on_written: Callable[[str, pl.DataFrame], None] = lambda piece_name, rows: None,
) -> list[Piece]:
    """As `read`, but never more than a batch is in memory. They come in order, and a `Reader`'s are each from one part.

    They last until a survey finds their file gone, or the code or `[inputs]` changed.
    """
    by_name = files.select("file_name", "sha256", "reads").rows_by_key("file_name", unique=True)

    def path_of(name: str) -> Path:
        sha256, reads = by_name[name]
        return parsed.archive.path(sha256) if reads is None else result_of(parsed, name, sha256, reads)[0]

    def batches(together: Files, own: Reading) -> Iterator[pl.DataFrame]:
        parts = (part for name, _ in together for part in parts_of(path_of(name), name, own.inputs))
        return reader.batches_of((part for part in parts if reader_of(part) is reader), own)

    def write(rows: pl.DataFrame, folder: str) -> Piece:
        piece = parsed.store.write(reader.table, rows := reader.in_stored_form(rows), folder)
        on_written(piece.name, rows)
        return piece

    def entry_of(together: Files) -> Entry | InputError:
        try:
            kept = parsed.entry(reader.table, together)
            return kept or parsed.parse(reader.table, together, partial(batches, together), write)
        except InputError as error:
            return error

    groups = _read_together(reader, files)
    # A joint reader's releases are many and small, and most of the time goes to unpacking, which leaves Python free.
    # A large table comes a batch at a time, so two of its files fit in memory. Any other may be a whole workbook.
    at_once = _MOST_AT_ONCE if isinstance(reader, JointReader) else 2 if reader.table.in_pieces else 1
    outcomes = side_by_side(entry_of, groups, at_once)
    entries = [outcome for outcome in outcomes if isinstance(outcome, Entry)]
    raise_together(outcome for outcome in outcomes if isinstance(outcome, InputError))
    for entry in entries:
        parsed.report(entry)
    return [piece for entry in entries for piece in entry.pieces]


def _read_together(reader: Reader | JointReader, files: pl.DataFrame) -> list[Files]:
    own = files.filter(pl.col("readers").str.split(", ").list.contains(reader.name))
    groups: dict[object, list[tuple[str, str]]] = defaultdict(list)
    for name, sha256 in _identities(own.sort("file_name")):
        groups[reader.together(name) if isinstance(reader, JointReader) else name].append((name, sha256))
    return list(groups.values())


def _identities(files: pl.DataFrame) -> Files:
    return [(name, identity(*content)) for name, *content in files.select("file_name", "sha256", "reads").iter_rows()]


def _by_folder(files: pl.DataFrame) -> str:
    folders: dict[str, list[str]] = defaultdict(list)
    for name, note in files.select("file_name", "note").iter_rows():
        folders[str(PurePosixPath(name).parent)].append(f"{name} ({note})" if note else name)
    return "; ".join(
        ", ".join(inside)
        if len(inside) <= _LISTED_PER_FOLDER or folder == "."
        else f"{len(inside)} in {folder}/ (see marts.inbox_files)"
        for folder, inside in folders.items()
    )
