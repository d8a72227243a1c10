"""What a workbook's cells do not show: the origin of its day numbers, and the formulas that were never computed."""

import io
import posixpath
import re
import struct
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree

import olefile

DAMAGE = (ElementTree.ParseError, struct.error, KeyError, OSError, ValueError)

_TAG = rb"(?:\w+:)?"
_FORMULA = re.compile(
    rb"<%bc\b([^>]*)>\s*<%bf\b[^>]*?(?:/>|>[^<]*</%bf>)\s*(?:<%b(v|is)\b[^>]*>([^<]*))?" % ((_TAG,) * 4)
)
_CHUNK = 1 << 22
# Record types of the binary formats, as Microsoft's [MS-XLS] and [MS-XLSB] number them.
_BOF, _DATE_1904, _FORMULA_RECORD, _SHEET, _RECALC_ID, _BOOK_PROPERTIES = 0x809, 0x22, 0x6, 0x85, 0x1C1, 153
_NO_RESULTS = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")


@dataclass(slots=True)
class Internals:
    from_1904: bool = False
    uncomputed: dict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))
    """By sheet, the row and column of each formula without a value. All count from 0."""


def of(data: bytes) -> Internals:
    if not data.startswith(b"PK"):
        return _of_xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.bin" in archive.namelist():
            return _of_xlsb(archive.read("xl/workbook.bin"))
        return _of_xlsx(archive) if "xl/workbook.xml" in archive.namelist() else _of_ods(archive)


def _local(names: dict[str, str]) -> dict[str, str]:
    """Attributes, without their namespaces."""
    return {name.rpartition("}")[2]: value for name, value in names.items()}


def _of_xlsx(archive: zipfile.ZipFile) -> Internals:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lower() for link in links}
    members = {f"/{name.lower()}": name for name in archive.namelist()}

    def is_on(element: str, attribute: str) -> bool:
        return any(found.get(attribute) in ("1", "true") for found in book.findall(f"{{*}}{element}"))

    # A library that cannot compute saves 0 for each formula, and asks whoever opens the file to compute them.
    placeholders = (b"", b"0") if is_on("calcPr", "fullCalcOnLoad") else (b"",)
    found = Internals(is_on("workbookPr", "date1904"))
    for index, sheet in enumerate(book.findall("{*}sheets/{*}sheet")):
        if (member := members.get(targets.get(_local(sheet.attrib).get("id"), ""))) is None:
            continue
        with archive.open(member) as file:
            for attributes, tag, value in _formulas(file):
                is_text = tag == b"is" or (tag and not value and b't="str"' in attributes)
                if value in placeholders and not is_text and b't="b"' not in attributes:
                    found.uncomputed[index].append(_position(attributes))
    return found


def _formulas(sheet: IO[bytes]) -> Iterator[tuple[bytes, bytes, bytes]]:
    rest = b""
    while chunk := sheet.read(_CHUNK):
        rows, _, rest = (rest + chunk).rpartition(b"row>")
        if b"<f" in rows or b":f>" in rows or b":f " in rows:
            yield from _FORMULA.findall(rows)


def _position(attributes: bytes) -> tuple[int, int]:
    if not (cell := re.search(rb"""\br=["']([A-Z]+)(\d+)""", attributes)):
        raise ValueError("a formula has no computed value")
    column = sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(cell[1])))
    return int(cell[2]) - 1, column - 1


def _of_ods(archive: zipfile.ZipFile) -> Internals:
    content = archive.read("content.xml")
    found = Internals(bool(re.search(rb'null-date [^>]*date-value="1904', content)))
    if b":formula=" not in content:
        return found
    sheet = row = column = 0
    columns: list[int] = []
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        tag, given = element.tag.rpartition("}")[2], _local(element.attrib)
        if tag in ("table-cell", "covered-table-cell"):
            count = int(given.get("number-columns-repeated", 1))
            # An empty text that was computed has a paragraph. An error would pass for such a text.
            has_value = given.get("value-type") != "error" and ("value-type" in given or len(element))
            columns += range(column, column + count) if "formula" in given and not has_value else ()
            column += count
        elif tag == "table-row":
            count = int(given.get("number-rows-repeated", 1))
            found.uncomputed[sheet] += [(at, one) for one in columns for at in range(row, row + count)]
            row, column, columns = row + count, 0, []
            element.clear()
        elif tag == "table":
            sheet, row = sheet + 1, 0
    return found


def _of_xls(data: bytes) -> Internals:
    with olefile.OleFileIO(io.BytesIO(data)) as container:
        stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    found, starts, sheet, at, was_computed = Internals(), list[int](), -1, 0, False
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        record = stream[at + 4 : at + 4 + size]
        if kind == _DATE_1904:
            found.from_1904 = record[:1] == b"\x01"
        elif kind == _SHEET:
            starts.append(int.from_bytes(record[:4], "little"))
        elif kind == _BOF and at in starts:
            sheet = starts.index(at)
        elif kind == _FORMULA_RECORD and record[6:14] in _NO_RESULTS:
            found.uncomputed[sheet].append(struct.unpack_from("<HH", record))
        elif kind in (_FORMULA_RECORD, _RECALC_ID):
            was_computed = True
        at += 4 + size
    # Here a true zero looks like a placeholder, unless another formula has a value or Excel has left its mark.
    return Internals(found.from_1904) if was_computed else found


def _of_xlsb(book: bytes) -> Internals:
    """Only Excel writes this format, and it computes what it saves."""
    file = io.BytesIO(book)

    def number() -> int:
        value = shift = 0
        while byte := file.read(1):
            value, shift = value | (byte[0] & 0x7F) << shift, shift + 7
            if byte[0] < 0x80:
                break
        return value

    while file.tell() < len(book):
        kind, record = number(), file.read(number())
        if kind == _BOOK_PROPERTIES:
            return Internals(bool(int.from_bytes(record[:1]) & 1))
    return Internals()
