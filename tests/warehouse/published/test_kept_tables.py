"""A publication that keeps the large tables of the last one."""

import shutil
import subprocess
import sys

import duckdb
import pytest

from pipelines.ingest.inbox.parsed_files import Parsed
from tests.conftest import Trial
from tests.stand_ins import banks
from warehouse.catalogue import BUILT_TABLES
from warehouse.published import kept_tables, publishing

FLOWS = "raw.cash_flows"
CHECKSUM = "SELECT count(*), sum(hash(t)::HUGEINT) FROM {} AS t"
OTHER_CONFIDENCE = banks.SETTINGS + "[downturn]\nconfidence = 0.99\n"
CLIENT = "import sys, duckdb; db = duckdb.connect(sys.argv[1], read_only={}); print('open', flush=True); input()"


@pytest.fixture(scope="module", autouse=True)
def any_table_is_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kept_tables, "LEAST_ROWS", 1)
        yield


@pytest.fixture(scope="module")
def first(new_trial):
    return banks.fill(new_trial()).refresh()


@pytest.fixture
def project(first, tmp_path):
    return Trial(shutil.copytree(first.root, tmp_path / "project"))


def kept_by_a_refresh(trial, meanwhile=lambda: None):
    found, copy = [], publishing._copy_tables
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            publishing,
            "_copy_tables",
            lambda to, large: (
                found.extend(table for table, one in large.tables.items() if one.held),
                meanwhile(),
                copy(to, large),
            ),
        )
        trial.refresh()
    return set(map(str, found))


def contents(trial):
    """Of every table but the one that says when each file was read, and the names of all objects."""
    with duckdb.connect(trial.warehouse, read_only=True) as connection:
        found = {str(one): CHECKSUM.format(one) for one in BUILT_TABLES if one.published and one.name != "files"}
        found["objects"] = "SELECT table_schema, table_name FROM information_schema.tables ORDER BY ALL"
        return {name: connection.execute(query).fetchall() for name, query in found.items()}


def client(trial, *, read_only):
    command = [sys.executable, "-c", CLIENT.format(read_only), trial.warehouse]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_only_unchanged_tables_are_kept_and_the_warehouse_equals_a_fresh_one(project, new_trial):
    settings = OTHER_CONFIDENCE + "[prediction]\ntest_share = 0.5\n"
    kept = kept_by_a_refresh(project.configure(settings))
    assert (FLOWS in kept, "core.predicted_lgd" in kept) == (True, False)
    assert contents(project) == contents(banks.fill(new_trial()).configure(settings).refresh())
    assert project.rows("SELECT run_number FROM audit.runs ORDER BY 1") == [(1,), (2,)]

    kept = kept_by_a_refresh(project.configure(settings.replace("0.05", "0.07")))
    assert (FLOWS in kept, "core.realized_lgd" in kept) == (True, False)
    assert project.rows("SELECT DISTINCT discount_rate FROM marts.discounted_flows") == [(0.07,)]


def test_a_new_file_is_added_to_the_stored_flows_and_a_replaced_one_is_not_kept(project, new_trial, monkeypatch):
    [(facility, day)] = project.rows("SELECT facility_id, default_date FROM marts.realized_lgd LIMIT 1")
    text, parse, parsed = f"facility_id,date,kind,amount\n{facility},{day},recovery,0.125\n", Parsed.parse, []
    monkeypatch.setattr(Parsed, "parse", lambda *given: parsed.extend(name for name, _ in given[2]) or parse(*given))
    assert FLOWS in kept_by_a_refresh(project.put("month.csv", text))
    assert parsed == ["month.csv"]
    assert contents(project) == contents(banks.fill(new_trial()).put("month.csv", text).refresh())
    assert FLOWS not in kept_by_a_refresh(project.put("month.csv", text.replace("125", "25")))
    assert project.rows("SELECT amount FROM marts.discounted_flows WHERE file_name = 'month.csv'") == [(0.25,)]


def test_a_new_files_ignored_postings_are_added_to_the_stored_ones(project):
    def with_month(number, lines):
        text = "facility_id,date,kind,amount\n" + f"1,2020-{number:02}-01,INT,1\n" * lines
        return "audit.rejected_rows" in kept_by_a_refresh(project.put(f"{number}.csv", text))

    listed = "SELECT file_name, line FROM audit.rejected_rows WHERE disposition = 'ignored' ORDER BY ALL"
    project.configure(banks.SETTINGS + '[inputs.kinds]\nINT = "ignore"\n')
    with_month(2, 2)
    assert with_month(1, 1)
    assert project.rows(listed) == [("1.csv", 2), ("2.csv", 2), ("2.csv", 3)]
    assert not with_month(2, 1)
    assert project.rows(listed) == [("1.csv", 2), ("2.csv", 2)]


def test_new_rows_take_the_room_of_those_that_they_replace(project):
    before = project.warehouse.stat().st_size
    assert FLOWS in kept_by_a_refresh(project.configure(banks.SETTINGS.replace("0.05", "0.07")))
    assert project.warehouse.stat().st_size < 1.2 * before


def test_what_a_client_wrote_into_the_warehouse_is_not_kept(project):
    before = contents(project)
    with duckdb.connect(project.warehouse) as connection:
        connection.execute("UPDATE stored.raw_cash_flows SET amount = 1 WHERE line = 2")
    assert not kept_by_a_refresh(project)
    assert contents(project) == before


@pytest.mark.parametrize("read_only", [True, False])
def test_nothing_is_kept_while_a_client_may_write(project, read_only):
    with client(project, read_only=read_only) as other:
        assert other.stdout.readline() == "open\n"
        assert (FLOWS in kept_by_a_refresh(project)) == read_only


def test_no_client_starts_to_write_while_tables_are_kept(project):
    def open_for_writing():
        return client(project, read_only=False).communicate("\n")[1]

    errors = []
    assert FLOWS in kept_by_a_refresh(project, lambda: errors.append(open_for_writing()))
    assert ("lock" in errors[0], open_for_writing()) == (True, "")


def test_a_damaged_record_costs_only_time(project):
    project.working_database.with_name("published.json").write_text('{"checksum": "", "tables": {"a": 1}}')
    assert not kept_by_a_refresh(project)
    assert FLOWS in kept_by_a_refresh(project)


def test_each_file_keeps_its_own_texts_in_whatever_order_the_files_came(project):
    [(facility, day)] = project.rows("SELECT facility_id, default_date FROM marts.realized_lgd LIMIT 1")
    expected = []
    for name, amount in (("z's.csv", 0.125), ("0.csv", 0.625), ("m.csv", 0.875)):
        project.put(name, f"facility_id,date,kind,amount\n{facility},{day},recovery,{amount}\n")
        assert FLOWS in kept_by_a_refresh(project)
        expected.append((name, amount))
    found = "SELECT file_name, amount FROM marts.discounted_flows WHERE amount IN (0.125, 0.625, 0.875) ORDER BY amount"
    assert project.rows(found) == expected
