"""SAS and Stata files, as ReadStat writes them. None was written by SAS or Stata itself."""

import gzip
import struct
import subprocess
import sys
from datetime import date, datetime

import polars as pl
import pyreadstat
import pytest

from pipelines.demo.file_forms import zipped
from pipelines.errors import InputError
from pipelines.ingest.formats import sas_and_stata
from pipelines.ingest.formats.containers import parts_of
from pipelines.ingest.formats.sas_and_stata import date_formats, library_process
from pipelines.settings import Inputs

DAY = date(2021, 3, 15)
COUNT = float((DAY - date(1960, 1, 1)).days)
WRITERS = {
    "sas7bdat": pyreadstat.write_sas7bdat,
    "xpt8": pyreadstat.write_xport,
    "xpt5": lambda *given, **options: pyreadstat.write_xport(*given, file_format_version=5, **options),
    "dta": pyreadstat.write_dta,
    "dta12": lambda *given, **options: pyreadstat.write_dta(*given, version=12, **options),
}


@pytest.fixture
def written(tmp_path):
    def written(form, columns, **options):
        WRITERS[form](pl.DataFrame(columns), tmp_path / "written", **options)
        return (tmp_path / "written").read_bytes()

    return written


@pytest.fixture
def defaults(written):
    def defaults(form, rows=1, shown=None, options=None, **columns):
        table = {"facility_id": [1417.0 + row for row in range(rows)], "product": ["loan"] * rows}
        table |= {"default_date": [COUNT] * rows, "ead": [1234.56] * rows} | columns
        formats = {"default_date": "%td" if "dta" in form else "DATE9."} if shown is None else shown
        return written(form, table, variable_format=formats, **options or {})

    return defaults


@pytest.fixture
def tables(tmp_path):
    def tables(content):
        (tmp_path / "file").write_bytes(content)
        parts = parts_of(tmp_path / "file", "file", Inputs())
        return {part.place.part: pl.concat(part.content.batches(1000, 1 << 20)) for part in parts}

    return tables


@pytest.fixture
def in_batches(monkeypatch):
    """Of 40 rows, which is the least."""
    monkeypatch.setattr(sas_and_stata, "FIRST_CELLS", 1)
    monkeypatch.setattr(sas_and_stata, "BATCH_CELLS", 1)


@pytest.mark.parametrize(
    ("form", "packed"),
    [("sas7bdat", gzip.compress), ("xpt8", lambda data: zipped({"x": data})), ("dta", bytes), ("dta12", bytes)],
)
def test_a_table_is_read_whole_in_batches(read, defaults, in_batches, form, packed):
    rows = read(packed(defaults(form, rows=100)))
    assert rows.select("facility_id", "product", "default_date", "ead", "line").rows() == [
        (str(1417 + row), "loan", DAY, 1234.56, row + 1) for row in range(100)
    ]
    assert not read.warnings


def meant(shown, *counts):
    unit, numbers = date_formats.counted_in(shown), pl.DataFrame({"n": counts}, schema={"n": pl.Float64})
    return numbers.select(unit.dates(pl.first())).item() if numbers.select(unit.fits(pl.first())).item() else None


def test_each_format_says_what_is_counted():
    days = "DATE9. date YYMMDD10. DDMMYYS10. MONYY7. YYMMN6. E8601DA. E8601DA10. YYQ6. NLDATE20. EURDFDE9. JULIAN7."
    assert {meant(shown, COUNT) for shown in [*days.split(), "%td", "%-tdCCYY-NN-DD", "%d"]} == {DAY}
    seconds, evening = COUNT * 86400 + 86399, datetime.fromisoformat("2021-03-15 23:59:59")
    assert {meant(shown, seconds) for shown in ("DATETIME20.", "DATETIME22.3", "DTDATE9.", "E8601DN.")} == {evening}
    # There were 27 leap seconds from 1972 to 2016.
    assert meant("%tc", 1000 * seconds) == meant("%tC", 1000 * (seconds + 27)) == evening
    assert meant("%tm", 61 * 12 + 1) == date(2021, 2, 28)
    assert meant("%tq", 61 * 4) == date(2021, 3, 31)
    assert meant("%th", -1) == date(1959, 12, 31)
    assert [meant("%tw", 61 * 52 + week) for week in (0, 51)] == [date(2021, 1, 7), date(2021, 12, 31)]
    assert not any(map(date_formats.counted_in, ["", "BEST12.", "DOLLAR12.2", "TIME8.", "DAYSLATE.", "%9.0g", "%ty"]))
    assert meant("DATE9.", seconds) is meant("DATETIME20.", COUNT) is meant("%tc", seconds) is None


def test_a_timestamp_with_a_days_format_does_not_pass_for_no_end(read, defaults):
    shown = {"default_date": "YYMMN6.", "end_date": "DATE9."}
    with pytest.raises(InputError, match="column end_date: '1931385600' is not a date"):
        read(defaults("sas7bdat", shown=shown, end_date=[COUNT * 86400]))


def test_a_bare_number_is_no_date_until_its_origin_is_set(read, defaults):
    # As a spreadsheet's day number, this would be in 1989.
    content = defaults("sas7bdat", shown={}, default_date=[32872.0])
    with pytest.raises(InputError, match=r"32872.* is a number without a date's format"):
        read(content)
    assert read(content, date_format="days since 1960-01-01")["default_date"].item() == date(2049, 12, 31)


def test_value_labels_stand_for_their_codes(read, defaults):
    labels = {"status": {1: "closed", 2: "cured"}, "product": {1: "cartão"}, "facility_id": {1: "Lee", 2: "Lee"}}
    codes = {"status": [2, 1], "product": [1, 7], "facility_id": [1, 2]}
    rows = read(defaults("dta", rows=2, options={"variable_value_labels": labels}, **codes))
    assert rows.select(*codes).rows() == [("cured", "cartão", "Lee (1)"), ("closed", "7", "Lee (2)")]
    assert "column facility_id, product, status: value labels were read" in read.warnings[0]


def test_special_missing_values_are_counted(read, defaults):
    content = defaults("xpt8", rows=3, collateral_value=[None, None, 9.0])
    gap = b"." + bytes(7)
    assert content.count(gap) == 2
    assert read(content.replace(gap, b"N" + bytes(7), 1))["collateral_value"].to_list() == [None, None, 9]
    assert "column collateral_value: 1 special missing value(s)" in read.warnings[0]


def test_four_byte_floats(read):
    def dta(facility, ead=1234.56):
        """Release 114, as Stata's `help dta` lays it out, since pyreadstat writes only doubles."""
        names, types, formats = ["facility_id", "product", "default_date", "ead"], [254, 4, 254, 254], ["%9.0g"] * 4
        formats[1:3] = "%4s", "%td"
        top = struct.pack("<4BHI99x4B", 114, 2, 1, 0, 4, 1, *types) + b"".join(
            n.encode().ljust(33, b"\0") for n in names
        )
        top += bytes(10) + b"".join(shown.encode().ljust(49, b"\0") for shown in formats) + bytes(4 * (33 + 81) + 5)
        return top + struct.pack("<f4sff", facility, b"loan", COUNT, ead)

    assert read(dta(1417)).select("facility_id", "default_date", "ead").row(0) == ("1417", DAY, 1234.56)
    with pytest.raises(InputError, match="a float has rounded"):
        read(dta(123456789))
    assert not read.warnings
    read(dta(1417, ead=20_000_001))
    assert "column ead: numbers are stored in too few bytes" in read.warnings[0]


def test_a_file_that_states_no_encoding(read, defaults):
    content = defaults("xpt8", product=["????"])
    assert read(content.replace(b"????", "按揭".encode("big5")), encoding="big5")["product"].item() == "按揭"
    assert read(content.replace(b"????", "pré".encode()))["product"].item() == "pré"
    assert not read.warnings
    assert read(content.replace(b"????", "prêt".encode("cp1252")))["product"].item() == "prêt"
    assert "read as Windows-1252, as in 'prêt'" in read.warnings[0]


def test_short_names_are_mapped(read, written):
    table = {"FACILITY": ["7"], "PRODUCT": ["loan"], "DEFAULT_": [COUNT], "EAD": [5.0]}
    content = written("xpt5", table, variable_format={"DEFAULT_": "YYMMDD10."})
    rows = read(content, columns={"defaults": {"facility_id": "FACILITY", "default_date": "DEFAULT_"}})
    assert rows.select("facility_id", "default_date").rows() == [("7", DAY)]


@pytest.mark.parametrize("form", ["xpt5", "xpt8"])
def test_each_member_of_a_transport_file_is_a_table(written, tables, in_batches, form):
    first, second = {"A": [0.0, None, 2.5]}, {"B": [None if row == 39 else f"x{row}" for row in range(45)]}
    content = written(form, first, table_name="ONE") + written(form, second, table_name="TWO")[240:]
    assert {name: rows.to_dict(as_series=False) for name, rows in tables(content).items()} == {
        "ONE": first,
        "TWO": second,
    }


@pytest.mark.parametrize(
    ("form", "lost"), [("sas7bdat", 4096), ("xpt5", 7), ("xpt5", 160), ("xpt8", 560), ("dta", 5), ("dta12", 30)]
)
def test_a_file_that_was_cut_off_is_refused(written, tables, form, lost):
    content = written(form, {"A": [float(row) for row in range(1, 801)], "B": ["sixsix"] * 800})
    with pytest.raises(InputError, match="file: the file is damaged, incomplete"):
        tables(content[:-lost])


def test_a_crash_of_the_library_is_a_refusal(defaults, tables, tmp_path, monkeypatch):
    (crashing := tmp_path / "crashing.py").write_text("import os; os._exit(139)")
    monkeypatch.setattr(library_process, "__file__", str(crashing))
    with pytest.raises(InputError, match="its reader stopped with status 139"):
        tables(defaults("dta"))


def test_the_library_is_not_imported_with_the_readers(root):
    program = "import sys, pipelines.ingest.formats.containers; sys.exit('pyreadstat' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], cwd=root, check=False).returncode == 0


def test_from_sas_and_stata_to_an_lgd(trial, defaults, written):
    flows = {"facility_id": [1417], "date": [(COUNT + 365) * 86_400_000], "kind": [1], "amount": [630.0]}
    options = {"variable_format": {"date": "%tc"}, "variable_value_labels": {"kind": {1: "recovery"}}}
    trial.put("a", defaults("sas7bdat", ead=[1000.0])).put("b", written("dta", flows, **options))
    trial.configure("[workout]\ndiscount_rate = 0.05").refresh()
    assert trial.value("SELECT lgd FROM marts.realized_lgd") == pytest.approx(1 - 630 / 1.05 / 1000)
    assert "b, column kind: value labels" in trial.warnings()
