"""Naming the format of a file that cannot be read, by its first bytes."""

import re

_SIGNS = {
    rb"PK\x05\x06": "an empty zip archive",
    rb"%PDF": "a PDF document",
    rb"(?is)\s*<.{0,2000}urn:schemas-microsoft-com:office:spreadsheet": "an Excel 2003 XML workbook",
    rb"(?is)\s*(?:<.{0,2000})?<(?:!doctype html|html|table|body)\b": "an HTML page",
    rb"(?i)MIME-Version:": "an HTML page in a web archive",
    rb"\{\\rtf": "an RTF document",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalog",
    rb"\*\*COMPRESSED\*\*|LIB CONTROL ": "a file of SAS's PROC CPORT",
    rb"\s*<(?:\?xml|[A-Za-z][\w:]*[ >].*</)": "an XML document",
    rb"\$FL[23]": "an SPSS data set",
    rb"RD[XA][23]\n|X\n\x00\x00\x00": "an R data file",
    rb"ORC[\x00-\x1f]": "an ORC file",
    rb"Obj\x01": "an Avro file",
    rb"ARROW1|FEA1": "an Arrow or Feather file",
    rb"\x89HDF": "an HDF5 file",
    rb"SQLite format 3": "an SQLite database",
    rb"(?s).{8}DUCK.\x00": "a DuckDB database",
    rb"\x00\x01\x00\x00Standard (?:Jet|ACE)": "an Access database",
    rb"(?s)[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f]": "a dBase table",
    rb"\xd0\xcf\x11\xe0": "an Office document that is no workbook",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!": "a RAR archive",
    rb"BZh[1-9]1AY": "a bzip2 file",
    rb"\xfd7zXZ": "an xz file",
    rb"\x28\xb5\x2f\xfd": "a Zstandard file",
    rb"(?s).{257}ustar": "a tar archive",
    rb'\s*\{\s*".*\}\s*\n\s*\{': "a JSON Lines file",
}


def format_of(start: bytes) -> str | None:
    start = start.removeprefix(b"\xef\xbb\xbf")
    return next((name for sign, name in _SIGNS.items() if re.match(sign, start)), None)
