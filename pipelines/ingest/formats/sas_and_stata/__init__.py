"""SAS data sets and transport files, and Stata's. Each table becomes a temporary Parquet file, and is read as one."""

import io
import pickle
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO

import polars as pl
import pyarrow.parquet as pq

from pipelines.errors import Place
from pipelines.ingest.formats import limits
from pipelines.ingest.formats.parquet import Parquet
from pipelines.ingest.formats.parts import HEAD_ROWS, Part, within
from pipelines.ingest.formats.sas_and_stata import library_process, variables
from pipelines.ingest.formats.sas_and_stata.library_process import Message
from pipelines.ingest.formats.streams import Stream, refusing_damage

FIRST_CELLS = 100_000
"""What is read to recognise a table. A longer one is converted only when its rows are asked for."""
BATCH_CELLS = 4_000_000

_SIGNS = {
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB(?:RARY|V8)",
    # Before Stata 13: the release, the byte order, and the type of file.
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
}


def kind_of(start: bytes) -> str | None:
    return next((kind for kind, sign in _SIGNS.items() if re.match(sign, start)), None)


def parts(stream: Stream, kind: str, encoding: str | None) -> Iterator[Part]:
    """One for each table. `encoding` is for a file that states none."""
    firsts = list(_batches(stream, kind, None))
    for first in firsts:
        place = within(stream.place, first["name"]) if len(firsts) > 1 else stream.place
        notes: list[str] = []
        limits.refuse_columns(len(first["variables"]), place)
        with _as_parquet([first], place, encoding, notes) as file:
            records = top = Parquet(Stream(place, partial(io.BytesIO, file.read())))
        if top.height < first["height"]:
            records = Parquet(Stream(place, partial(_whole, stream, kind, first["member"], place, encoding, notes)))
        yield Part(place, records, first_rows=top.rows(HEAD_ROWS), header_lines=0, from_1960=True, notes=notes)


@contextmanager
def _whole(
    stream: Stream, kind: str, member: int, place: Place, encoding: str | None, notes: list[str]
) -> Iterator[IO[bytes]]:
    with closing(_batches(stream, kind, member)) as batches, _as_parquet(batches, place, encoding, notes) as file:
        yield file


def _batches(stream: Stream, kind: str, member: int | None) -> Generator[Message, None, None]:
    """All of one member's, or else the first of each. Raises `InputError` after the last, if the file is damaged."""
    wanted, cells = ("", FIRST_CELLS) if member is None else (str(member), BATCH_CELLS)
    # Without -P, the modules beside the program would hide those of the same name in Python's library.
    command = [sys.executable, "-P", library_process.__file__, kind, wanted, str(cells), str(HEAD_ROWS)]
    with stream.seekable() as file, tempfile.TemporaryFile() as errors:
        with subprocess.Popen(command, stdin=file, stdout=subprocess.PIPE, stderr=errors) as process:
            assert process.stdout
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    yield pickle.load(process.stdout)
        if process.returncode:
            errors.seek(0)
            name, _, said = errors.read().decode(errors="replace").strip().rpartition("\n")[2].partition(": ")
            if name in ("ImportError", "ModuleNotFoundError"):
                raise ImportError(said)
            with refusing_damage(stream.place):
                raise EOFError(said or f"its reader stopped with status {process.returncode}")


@contextmanager
def _as_parquet(
    messages: Iterable[Message], place: Place, encoding: str | None, notes: list[str]
) -> Iterator[IO[bytes]]:
    """Puts into `notes` what the user should be told."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as file:
        batches, gaps = list[Path](), Counter[str]()
        for message in messages:
            batches.append(Path(folder, str(len(batches))))
            variables.stored(message).write_parquet(batches[-1], compression="lz4")
            gaps.update(message["special_gaps"])
        meanings = variables.Meanings(message, batches, place, encoding)
        for name, count in gaps.items():
            meanings.note(meanings.decoded(name), f"{count:,} special missing value(s), such as .A, were read as empty")
        tables = (meanings.of(pl.read_parquet(batch, glob=False)).to_arrow() for batch in batches)
        with pq.ParquetWriter(file, (table := next(tables)).schema) as writer:
            for one in chain([table], tables):
                writer.write_table(one)
        notes[:] = [f"{replace(place, column=', '.join(names))}: {said}." for said, names in meanings.notes.items()]
        file.seek(0)
        yield file
