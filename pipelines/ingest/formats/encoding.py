"""A text's encoding, which only all of its bytes can tell, and the text in pieces. Neither holds the whole."""

import codecs
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import TypeAlias

import numpy as np

from pipelines.errors import InputError, Place

Chunks: TypeAlias = Callable[[], Iterator[bytes]]
"""A way through a text's bytes, from the start each time."""

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_REMEDY = "Save the file as UTF-8, or name its encoding in lgd.toml: [inputs] encoding."
_NO_BREAK_SPACE = 0xA0


@dataclass(frozen=True, slots=True)
class Encoding:
    name: str
    guess: str | None = None
    """What to tell the user, if it had to be assumed."""


def marked(start: bytes) -> str | None:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in Latin text as every second byte being zero.
    for name, high_bytes in (("utf-16-le", start[1:16:2]), ("utf-16-be", start[0:16:2])):
        if high_bytes == bytes(8):
            return name
    return None


def likely(start: bytes, named: str | None) -> str:
    """What `of` will find, as far as a file's start tells."""
    if mark := marked(start):
        return mark
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return named or ("cp1252" if start.decode("utf-8", "ignore").isascii() else "utf-8")
    return "utf-8"


def of(chunks: Chunks, start: bytes, place: Place, named: str | None = None) -> Encoding:
    """By the byte-order mark, else UTF-8, else the `named` one, else Windows-1252 with a `guess`."""
    mark = marked(start)
    unicode = mark or "utf-8"
    if (stray := _first_stray_byte(chunks(), unicode)) is None:
        return Encoding(unicode)
    lines = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(unicode)("replace"), translate=True)
    ends = sum(lines.decode(chunk).count("\n") for chunk in _between(chunks(), 0, stray))
    place = replace(place, line=ends + lines.decode(b"", final=True).count("\n") + 1)
    # Valid UTF-8 beside the stray bytes means a mixture, or an East Asian code page.
    if mark or not (named or all(map(str.isascii, codecs.iterdecode(chunks(), "utf-8", "ignore")))):
        raise InputError.at(place, f"the text is not valid {unicode.removesuffix('-sig').upper()}", _REMEDY)
    if _first_stray_byte(chunks(), named or "cp1252") is not None or (not named and _is_another_script(chunks())):
        raise InputError.at(place, f"the text is neither UTF-8 nor {named or 'Windows-1252'}", _REMEDY)
    if named:
        return Encoding(named)
    around = b"".join(_between(chunks(), max(stray - 15, 0), stray + 31)).decode("cp1252")
    sample = re.findall(r"\w{0,15}[^\x00-\x7f]\w{0,15}", around)[0]
    guess = f"{place} is not UTF-8, and was read as Windows-1252: '{sample}'. If that is wrong: {_REMEDY}"
    return Encoding("cp1252", guess)


def whole_lines(chunks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """The text as UTF-8, in pieces that each end in a line feed, whatever its lines ended in."""
    rest = b""
    for chunk in chunks if name == "utf-8" else map(str.encode, codecs.iterdecode(chunks, name)):
        # A carriage return at the very end may be half of a line's end.
        end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
        if end:
            yield _unix(b"".join((rest, memoryview(chunk)[:end])))
        rest = chunk[end:] if end else rest + chunk
    if rest:
        yield _unix(rest + b"\n")


def _unix(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _first_stray_byte(chunks: Iterable[bytes], name: str) -> int | None:
    decoder, size = codecs.getincrementaldecoder(name)(), 0
    for chunk in chain(chunks, [b""]):
        size += len(chunk)
        if name in ("utf-8", "cp1252") and chunk.isascii() and not decoder.getstate()[0]:
            continue
        try:
            decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            return size - len(error.object) + error.start
        except UnicodeError:
            return size - len(chunk)
    return None


def _is_another_script(chunks: Iterable[bytes]) -> bool:
    """Western words have an accent here and there, never four in a row."""
    data = b""
    for chunk in chunks:
        if not (data := data[-3:] + chunk).isascii():
            codes = np.frombuffer(data, np.uint8)
            accents = np.flatnonzero((codes > 127) & (codes != _NO_BREAK_SPACE))
            if (accents[3:] - accents[:-3] == 3).any():
                return True
    return False


def _between(chunks: Iterable[bytes], start: int, stop: int) -> Iterator[bytes]:
    at = 0
    for chunk in chunks:
        yield chunk[max(start - at, 0) : stop - at]
        if (at := at + len(chunk)) >= stop:
            return
