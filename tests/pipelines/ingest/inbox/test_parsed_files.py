"""A file is parsed once, and what is kept of it never changes a result or an error."""

import hashlib
import shutil
from collections import Counter

import polars as pl
import pytest

from pipelines import versions
from pipelines.errors import InputError
from pipelines.ingest import inbox
from pipelines.ingest.formats import blocks
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.tally import Tally
from pipelines.ingest.inbox import recognition, surveyor
from pipelines.ingest.sources import READERS, reader
from pipelines.ingest.sources.unused import UsedRows
from pipelines.settings import Inputs
from warehouse.archive import Archive
from warehouse.catalogue import audit
from warehouse.catalogue.fields import KINDS
from warehouse.errors import WarehouseError
from warehouse.working.pieces import Store

DEFAULTS = "facility_id,product,default_date,ead\n1,loan,2020-01-01,100\n2,loan,2021-01-01,x\nTotal,,,100\n"
FLOWS = "facility_id,date,kind,amount\n1,2021-01-01,recovery,50\n"
ANNUAL = "product,year,default_rate,lgd\nloan,2020,0.01,0.4\n"


def schedules(day, assets=5):
    texts = {"POR": "IDRSSD\tFinancial Institution Filing Type\n7\t041\n"}
    texts |= dict.fromkeys(("RC", "RCCI", "RCN", "RI", "RIBI"), f"IDRSSD\tRCON2170\n7\t{assets}\n")
    return {f"calls/{name} {day}.txt": text for name, text in texts.items()}


@pytest.fixture
def ingest(monkeypatch):
    """The raw tables as a new process would read them, and the names of the files that it opened to do so."""
    opened = set()
    for module in (inbox, recognition):
        original = module.parts_of
        monkeypatch.setattr(module, "parts_of", lambda *given, f=original: opened.add(given[1]) or f(*given))

    def ingest(project, **inputs):
        opened.clear()
        warnings, tally = [], Tally()
        files, read = project.survey(Reading(Inputs(**inputs), warnings.append, tally))
        used = [reader for reader in READERS if reader.name in files["readers"]]
        found = {reader.name: read(reader).to_dicts() for reader in used}
        found |= {"files": files.rows(), "warnings": warnings, "counts": tally.rows_read.rows()}
        set_aside = Store(project.pieces).read(audit.REJECTED_ROWS, tally.stored)
        return found | {"set_aside": set_aside.to_dicts()}, set(opened)

    return ingest


def entries(project):
    return {path.relative_to(project.pieces) for path in project.pieces.glob("parsed/*/**/*.*")}


def test_only_what_changed_is_parsed_and_a_fresh_start_agrees(trial, new_trial, ingest, monkeypatch):
    first = {"d.csv": DEFAULTS, "f.csv": FLOWS, "notes.txt": "to do"} | schedules("03312020")
    steps = [
        (first, {}, set(first)),
        ({}, {}, set()),
        ({"f.csv": FLOWS}, {}, set()),
        ({"f.csv": FLOWS.replace("50", "60")}, {}, {"f.csv"}),
        ({"g.csv": FLOWS, "h.csv": FLOWS}, {}, {"g.csv"}),
        ({"d.csv": None, "e.csv": DEFAULTS, "g.csv": None}, {}, {"e.csv", "h.csv"}),
        (schedules("06302020"), {}, set(schedules("06302020"))),
        ({"calls/RC 06302020.txt": "IDRSSD\tRCON2170\n7\t6\n"}, {}, set(schedules("06302020"))),
        (
            dict.fromkeys([*schedules("03312020"), *schedules("06302020"), "h.csv"]),
            {"kinds": {"recovery": "cost"}},
            {"e.csv", "f.csv", "notes.txt"},
        ),
    ]
    for changes, inputs, expected in steps:
        for name, text in changes.items():
            trial.put(name, text) if text else (trial.inbox / name).unlink()
        found, opened = ingest(trial, **inputs)
        fresh = new_trial()
        shutil.copytree(trial.inbox, fresh.inbox, dirs_exist_ok=True)
        assert (found, opened) == (ingest(fresh, **inputs)[0], expected)
        assert entries(trial) == entries(fresh)
    assert [(row["kind"], row["amount"]) for row in found["cash_flows"]] == [(KINDS.index("cost"), 60)]
    assert sorted((row["line"], row["disposition"]) for row in found["set_aside"]) == [(3, "bad"), (4, "total")]
    monkeypatch.setattr(versions, "code_version", lambda: "the next release")
    assert ingest(trial, **inputs) == (found, expected)


@pytest.mark.parametrize("damage", [lambda data: None, lambda data: data[:-9], lambda data: data[:-9] + b"0" * 9])
def test_a_damaged_entry_is_parsed_again(trial, ingest, damage):
    found, _ = ingest(trial.put("d.csv", DEFAULTS))
    assert len(entries(trial)) == 5
    for path in (trial.pieces / name for name in entries(trial)):
        path.write_bytes(left) if (left := damage(path.read_bytes())) else path.unlink()
        assert ingest(trial) == (found, {"d.csv"})


@pytest.mark.parametrize(("text", "fault"), [(ANNUAL + "loan,2021,0.01,0.4\n", "is also in a.csv"), (ANNUAL + "x", "")])
def test_an_error_is_the_same_beside_a_file_that_was_parsed_before(trial, new_trial, ingest, text, fault):
    ingest(trial.put("a.csv", ANNUAL))
    messages = set()
    for project in (trial, trial, new_trial().put("a.csv", ANNUAL)):
        with pytest.raises(InputError, match=f"b.csv, line .*{fault}") as caught:
            ingest(project.put("b.csv", text))
        messages.add(str(caught.value))
    assert len(messages) == 1


@pytest.mark.parametrize(("large", "first"), [(0, {"copy": 1}), (1 << 24, {"hash": 1, "copy": 1})])
def test_a_run_reads_a_file_and_its_copy_once_each(trial, ingest, monkeypatch, large, first):
    counts, digest, copy = Counter(), hashlib.file_digest, Archive._copy
    monkeypatch.setattr(surveyor, "_LARGE_BYTES", large)
    monkeypatch.setattr(hashlib, "file_digest", lambda *given: counts.update(["hash"]) or digest(*given))
    monkeypatch.setattr(Archive, "_copy", lambda *given: counts.update(["copy"]) or copy(*given))
    trial.put("f.csv", FLOWS)
    for inputs, expected in (({}, first), ({}, {"hash": 2}), ({"encoding": "big5"}, {"hash": 2})):
        counts.clear()
        ingest(trial, **inputs)
        assert counts == expected


def test_an_archived_file_that_rots_is_never_parsed(trial, ingest):
    found, _ = ingest(trial.put("f.csv", FLOWS))
    [copy] = trial.archive.glob("??/*")
    copy.write_text(FLOWS.replace("50", "60"))
    next(trial.pieces.rglob("*.parquet")).unlink()
    with pytest.raises(WarehouseError, match="missing or damaged"):
        Archive(trial.archive).path(copy.name)
    assert (ingest(trial)[0], copy.read_text()) == (found, FLOWS)


@pytest.fixture
def short_batches(monkeypatch):
    monkeypatch.setattr(blocks, "PIECE_BYTES", 100)
    monkeypatch.setattr(blocks, "_MOST_BYTES", 100)
    monkeypatch.setattr(blocks, "MOST_ROWS", 10)


def test_short_batches_are_gathered_into_pieces_and_no_row_is_lost(trial, ingest, short_batches):
    found, _ = ingest(trial.put("f.csv", FLOWS + "".join(f"1,2021-01-01,cost,{amount}\n" for amount in range(30))))
    assert sorted(row["amount"] for row in found["cash_flows"]) == [*range(30), 50]
    assert 3 <= len(list(trial.pieces.rglob("*.parquet"))) <= 5


def test_wide_batches_are_gathered_into_shorter_pieces(trial, ingest, short_batches, monkeypatch):
    monkeypatch.setattr(blocks, "MOST_ROWS", 1000)
    monkeypatch.setattr(reader, "_MOST_BYTES", 5000)
    rows = "".join(f"1,2021-01-01,cost,{amount},{'x' * 1000}\n" for amount in range(30))
    found, _ = ingest(trial.put("f.csv", "facility_id,date,kind,amount,remark\n" + rows))
    assert sorted(row["amount"] for row in found["cash_flows"]) == [*range(30)]
    assert max(pl.read_parquet(path).height for path in trial.pieces.rglob("*.parquet")) <= 5


def long_list(column, usual, last):
    rows = (f"{n},loan,2020-01-01,100,{last if n == 30 else usual}\n" for n in range(1, 31))
    return f"facility_id,product,default_date,ead,{column}\n" + "".join(rows)


@pytest.mark.parametrize(("column", "cell"), [("region", ""), ("portfolio", ""), ("recoveries", "40")])
def test_an_empty_column_or_a_total_costs_no_second_pass(trial, ingest, short_batches, monkeypatch, column, cell):
    monkeypatch.setattr(UsedRows, "again", lambda _: pytest.fail("The table was gone through again."))
    found, _ = ingest(trial.put("d.csv", long_list(column, cell, cell)))
    assert [row["recoveries"] for row in found["defaults"]] == [40 if cell else None] * 30
    assert cell or not any(row["drivers"] for row in found["defaults"])


@pytest.mark.parametrize(
    ("column", "usual", "last", "stored", "first_row"),
    [
        ("region", "", "north", "drivers", '{"region":null}'),
        ("recoveries", "40", "-2000", "totals_problem", "the column adds up to less than zero"),
        ("recovery_date", "", "01/02/2021", "totals_problem", "in line 31, '01/02/2021' may have the day or the month"),
    ],
)
def test_a_last_row_bears_on_the_first(trial, ingest, short_batches, column, usual, last, stored, first_row):
    found, _ = ingest(trial.put("d.csv", long_list(column, usual, last)))
    rows = sorted(found["defaults"], key=lambda row: row["line"])
    assert [row["line"] for row in rows] == [*range(2, 32)]
    assert first_row in rows[0][stored]
    assert [count for *_, count in found["counts"]] == [30]


def test_a_portfolio_in_the_last_row_is_missed_in_all_others(trial, ingest, short_batches):
    found, _ = ingest(trial.put("d.csv", long_list("portfolio", "", "retail")))
    assert [row["portfolio"] for row in found["defaults"]] == ["retail"]
    assert sorted(row["line"] for row in found["set_aside"]) == [*range(2, 31)]
