import csv
import shutil
from datetime import datetime

import duckdb
import openpyxl
import pytest
from pyarrow import parquet

from pipelines.errors import UsageError
from pipelines.outputs import export
from pipelines.outputs.export import flat, workbook
from warehouse.catalogue import marts
from warehouse.errors import WarehouseError

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@A1", " =1+1", "\t1", "\uff1d1+1", "'=1+1"]
HARMLESS = ["00417", "-5", "{=1+1}", "<r><t>x</t></r>", "mailto:a@example.org", 'a,"b"\nc', "按揭", "it's", "1e5"]


@pytest.fixture(scope="module")
def published(new_trial, moodys_file):
    trial = new_trial().put("moodys.csv", moodys_file).configure("[workout]\ndiscount_rate = 0\n")
    trial.put("defaults.csv", "facility_id,product,default_date,ead\n007,loans,2015-03-01,1000\n")
    return trial.put("flows.csv", "facility_id,date,kind,amount\n007,2015-09-01,recovery,1250\n").refresh(comments=True)


@pytest.fixture
def project(published, trial):
    shutil.copy(published.warehouse, trial.warehouse)
    return trial


def change(project, statement, *values):
    with duckdb.connect(project.warehouse) as connection:
        connection.execute(statement, values)


def with_messages(project, messages):
    change(project, "CREATE OR REPLACE TABLE audit.texts AS SELECT unnest(?) AS message", messages)
    change(project, "CREATE OR REPLACE VIEW marts.warnings AS FROM audit.texts")


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def read_sheet(path, name):
    headings, *rows = openpyxl.load_workbook(path)[name].rows
    return [{heading.value: cell for heading, cell in zip(headings, row, strict=True)} for row in rows]


def test_every_view_comes_back_whole_from_parquet(project):
    names = [str(view) for view in marts.VIEWS] + ["audit.runs", "run_inputs", "rejected_rows"]
    paths = export.write(project, names, "parquet")
    assert {path.parent for path in paths} == {project.reports}
    assert len(set(paths)) == len(names)
    with duckdb.connect(project.warehouse, read_only=True) as connection:
        for name, path in zip(names, paths, strict=True):
            expected = connection.sql(f"FROM {name if '.' in name else 'audit.' + name}").to_arrow_table()
            found = parquet.read_table(path)
            assert found.schema.types == expected.schema.types
            assert sorted(map(str, found.to_pylist())) == sorted(map(str, expected.to_pylist())), name
    schema = parquet.read_schema(project.reports / "downturn_lgd.parquet")
    assert schema.field("downturn_lgd").metadata[b"comment"] == b"The final value. Unit: fraction."
    assert schema.metadata[b"run_id"].decode() == project.value("SELECT any_value(run_id) FROM marts.downturn_lgd")


def test_csv_keeps_numbers_dates_ids_and_nulls(project, monkeypatch):
    monkeypatch.setattr(flat, "_BATCH", 5)
    cases, history = map(read_csv, export.write(project, ["realized_lgd", "MARTS.annual_history"], "csv"))
    [case] = cases
    assert [case[name] for name in ("facility_id", "default_date", "lgd_raw", "grade")] == [
        "007",
        "2015-03-01",
        "-0.25",
        "",
    ]
    assert [float(row["lgd"]) for row in history] == [
        lgd for (lgd,) in project.rows("SELECT lgd FROM marts.annual_history")
    ]


def test_csv_disarms_formulas_and_says_so(project, caplog):
    with_messages(project, [*FORMULAS, *HARMLESS])
    [path] = export.write(project, ["warnings"], "csv")
    assert [row["message"] for row in read_csv(path)] == ["'" + text for text in FORMULAS] + HARMLESS
    assert f"{len(FORMULAS)} text cell(s) of marts.warnings" in caplog.text


def test_excel_keeps_text_as_text(project):
    with_messages(project, [*FORMULAS, *HARMLESS])
    [path] = export.write(project, ["warnings"], "xlsx")
    cells = [row["message"] for row in read_sheet(path, "warnings")]
    assert [cell.value for cell in cells] == [*FORMULAS, *HARMLESS]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_the_workbook_of_results_has_formats_and_definitions(project):
    [path] = export.write(project, [], "xlsx")
    assert path == project.reports / "results.xlsx"
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == [*export.MAIN_VIEWS, "definitions", "about"]
    [final] = [row for row in read_sheet(path, "downturn_lgd") if row["portfolio"].value == "moodys"]
    # The figure of an independent fit: see docs/methods.md.
    assert final["downturn_lgd"].value == pytest.approx(0.77948, abs=1e-5)
    assert final["downturn_lgd"].number_format == "0.00%"
    assert (final["synthetic"].value, final["note"].value) == (False, None)
    meanings = {(view, column): meaning for view, column, _, meaning in book["definitions"].values}
    for name in export.MAIN_VIEWS:
        assert all(meanings[f"marts.{name}", heading.value] for heading in book[name][1])
    assert meanings["marts.capital", "k"] == "The capital requirement per unit of EAD. Unit: fraction."
    assert dict(book["about"].values)["run"] == final["run_id"].value


def test_every_format_has_the_interval_and_the_verdict(new_trial, moodys_file):
    trial = new_trial().put("moodys.csv", moodys_file).configure("edition = 2\n").refresh(comments=True)
    [[as_parquet], [as_csv], [as_xlsx]] = (
        export.write(trial, ["downturn_lgd"], form) for form in ("parquet", "csv", "xlsx")
    )
    [cells] = read_sheet(as_xlsx, "downturn_lgd")
    rows = [*parquet.read_table(as_parquet).to_pylist(), *read_csv(as_csv), {n: c.value for n, c in cells.items()}]
    [(verdict, reason)] = trial.rows("SELECT verdict, verdict_reason FROM marts.downturn_lgd")
    assert None not in (verdict, reason)
    assert [(row["verdict"], row["verdict_reason"]) for row in rows] == [(verdict, reason)] * 3
    for row in rows:
        # The check values of credibility on Moody's years.
        figures = [float(row[name]) for name in ("lower", "downturn_lgd", "upper")]
        assert figures == pytest.approx([0.70400, 0.78025, 0.84302], abs=1e-5)
    assert [cells[name].number_format for name in ("lower", "upper", "verdict")] == ["0.00%", "0.00%", "@"]


def test_the_first_edition_exports_its_missing_interval_as_empty_cells(project):
    [as_csv], [as_xlsx] = (export.write(project, ["downturn_lgd"], form) for form in ("csv", "xlsx"))
    assert {(row["lower"], row["upper"]) for row in read_csv(as_csv)} == {("", "")}
    assert {(row["lower"].value, row["upper"].value) for row in read_sheet(as_xlsx, "downturn_lgd")} == {(None, None)}


def test_excel_has_real_dates_and_amounts(project, tmp_path):
    [path] = export.write(project, ["realized_lgd", "marts.realized_lgd"], "xlsx", tmp_path / "new" / "mine.xlsx")
    [case] = read_sheet(path, "realized_lgd")
    assert [(case[name].value, case[name].number_format) for name in ("default_date", "ead", "lgd_raw")] == [
        (datetime.fromisoformat("2015-03-01"), "yyyy-mm-dd"),
        (1000, "#,##0.00"),
        (-0.25, "0.00%"),
    ]
    assert [file.name for file in path.parent.iterdir()] == ["mine.xlsx"]


def test_what_a_sheet_cannot_hold_is_refused_and_the_old_file_stays(project):
    [path] = export.write(project, ["warnings"], "xlsx")
    before = path.read_bytes()
    with_messages(project, ["fits", "x" * 32_768])
    with pytest.raises(UsageError, match=r"Row 2 of warnings, column message, is longer"):
        export.write(project, ["warnings"], "xlsx")
    change(project, f"CREATE OR REPLACE VIEW marts.warnings AS FROM range({workbook.SHEET_ROWS + 1})")
    with pytest.raises(UsageError, match=r"1,048,576 rows.*Parquet or CSV"):
        export.write(project, ["warnings"], "xlsx")
    assert (list(project.reports.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize(
    ("views", "form", "target", "message"),
    [
        (["downturn_lgd", "captial"], "csv", None, "Did you mean marts.capital?"),
        (["core.annual_history"], "csv", None, "Did you mean marts.annual_history?"),
        (["capital; DROP TABLE audit.runs"], "csv", None, "no public view"),
        (["capital"], "json", None, "parquet, csv, xlsx"),
        (["capital", "segments"], "csv", "one.csv", "Give a folder"),
        (["capital"], "csv", "warehouse.duckdb", "neither a folder nor a .csv file"),
        (["capital"], "csv", "capital.xlsx", "neither a folder nor a .csv file"),
        (["annual_history"], "csv", "inbox/out", "inputs only"),
    ],
)
def test_wrong_usage_writes_nothing(project, views, form, target, message):
    before = sorted(project.root.rglob("*"))
    with pytest.raises(UsageError, match=message):
        export.write(project, views, form, target and project.root / target)
    assert sorted(project.root.rglob("*")) == before


def test_a_folder_that_cannot_be_made_is_named(project):
    (project.root / "taken").write_text("")
    with pytest.raises(WarehouseError, match=r"Cannot write .*taken"):
        export.write(project, ["capital"], "csv", project.root / "taken" / "out")


def test_a_missing_or_older_warehouse_asks_for_a_refresh(project):
    change(project, "DROP VIEW marts.capital")
    with pytest.raises(WarehouseError, match=r"earlier release.*lgd refresh"):
        export.write(project, [], "parquet")
    project.warehouse.unlink()
    with pytest.raises(WarehouseError, match="no warehouse"):
        export.write(project, [], "parquet")
