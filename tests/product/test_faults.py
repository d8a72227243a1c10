"""Faults and hostile text, against the real command."""

import ctypes
import io
import json
import os
import resource
import subprocess
import sys
import threading
import zipfile

import pytest

from tests.conftest import Trial

ANNUAL = "product,year,default_rate,lgd\nloan,2020,0.01,{}\n"
LONG_RUN = "SELECT long_run_lgd FROM marts.downturn_lgd"

# Until its input closes, it opens the warehouse anew and compares figures from three tables.
READER = f"""
import os, select, sys, duckdb
seen = set()
while not select.select([sys.stdin], [], [], 0.05)[0]:
    with duckdb.connect() as db:
        try:
            db.execute(f"ATTACH '{{sys.argv[1]}}' AS w (READ_ONLY); USE w")
        except duckdb.IOException as error:
            assert "lock" in str(error) and os.path.exists(sys.argv[1] + ".writing"), error
            continue
        first = db.execute("SELECT lgd FROM raw.annual_tables").fetchone()[0]
        last = db.execute("{LONG_RUN}").fetchone()[0]
        kept = db.execute("SELECT arg_max(long_run_lgd, published_at) FROM marts.downturn_lgd_history").fetchone()[0]
    assert abs(first - last) < 1e-12 and last == kept, (first, last, kept)
    seen.add(first)
print(len(seen))
"""
WRITER = """
import os, sys, duckdb
db = duckdb.connect(sys.argv[1])
db.execute("UPDATE raw.annual_tables SET file_name = 'scribbled'")
os._exit(0)
"""


@pytest.fixture
def published(trial):
    """Published at 0.4, with 0.5 waiting in the inbox."""
    return trial.put("a.csv", ANNUAL.format(0.4)).refresh().put("a.csv", ANNUAL.format(0.5))


def refused(trial, message, **options):
    before = trial.warehouse.read_bytes()
    result = trial.lgd("refresh", "--offline", **options)
    assert (result.returncode, message in result.stderr, "Traceback" in result.stderr) == (1, True, False), (
        result.stderr
    )
    assert trial.warehouse.read_bytes() == before


def test_readers_see_no_error_and_no_mixed_state_through_ten_refreshes(published):
    command, log = [sys.executable, "-c", READER, published.warehouse], published.root / "warehouse.duckdb.wal"
    writer, marker = [sys.executable, "-c", WRITER, published.warehouse], log.with_suffix(".writing")
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as reader:
        for number in range(10):
            if number % 2:
                # DuckDB itself keeps a writing client and readers apart, for as long as that client lives.
                marker.touch()
                while subprocess.run(writer, check=False, capture_output=True).returncode:
                    continue
            assert log.exists() == bool(number % 2)
            published.put("a.csv", ANNUAL.format(0.5 + number / 100)).refresh_again()
            marker.unlink(missing_ok=True)
        assert int(reader.communicate()[0]) >= 9
    assert published.rows("SELECT file_name, lgd FROM raw.annual_tables") == [("a.csv", pytest.approx(0.59))]


@pytest.mark.parametrize("share", [0.0001, 0.9], ids=["at once", "in a database"])
def test_a_full_disk_loses_nothing(published, share):
    """A limit on the size of files fails writes just as a full disk does."""
    limit = int(share * published.warehouse.stat().st_size)
    refused(published, "free disk space", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    assert published.refresh().rows("SELECT long_run_lgd FROM marts.downturn_lgd_history") == [(0.4,), (0.5,)]


def as_an_ordinary_user():
    """The superuser may write anywhere, until it gives up that capability."""
    drop_from_bounding_set, override_permissions = 24, 1
    if not os.geteuid():
        ctypes.CDLL(None).prctl(drop_from_bounding_set, override_permissions)


def test_a_read_only_folder_loses_nothing(published):
    published.root.chmod(0o555)
    try:
        if not subprocess.run(
            ["touch", published.root / "x"], preexec_fn=as_an_ordinary_user, check=False, capture_output=True
        ).returncode:
            pytest.skip("this user cannot be kept from writing")
        refused(published, "write to", preexec_fn=as_an_ordinary_user)
        assert published.lgd("explain", "bank", "loan", preexec_fn=as_an_ordinary_user).returncode == 0
    finally:
        published.root.chmod(0o755)
    assert published.refresh().value(LONG_RUN) == 0.5


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return data.getvalue()


def test_a_truncated_zip_and_a_file_that_is_still_growing_are_refused(published):
    refused(published.put("b.zip", zipped({"b.csv": ANNUAL})[:-30]), "b.zip")
    (published.inbox / "b.zip").unlink()
    done, path = (
        threading.Event(),
        published.put("s.csv", "series,date,value\n" + "s,2020-01-01,1\n" * 500_000).inbox / "s.csv",
    )

    def grow():
        with path.open("a", buffering=1) as file:
            while not done.wait(0.001):
                file.write("s,2020-01-01,1\n")

    writer = threading.Thread(target=grow)
    writer.start()
    try:
        refused(published, "s.csv changed while it was being read")
    finally:
        done.set()
        writer.join()
    path.unlink()
    assert published.refresh().value(LONG_RUN) == 0.5


def test_a_damaged_working_database_is_rebuilt(published):
    published.working_database.write_bytes(b"not a database" * 1000)
    assert published.refresh().rows("SELECT long_run_lgd FROM marts.downturn_lgd_history") == [(0.4,), (0.5,)]


def test_names_stay_text_and_zip_members_stay_inside(tmp_path):
    name = 'x\'); DROP TABLE audit.runs; --<b>[red]{0} 按揭 "q"'
    project = Trial(tmp_path / "it's; a <b> 项目 100%")
    cell = '"' + name.replace('"', '""') + '"'
    escaping = {
        "../../../escaped.csv": ANNUAL.format(0.1),
        str(tmp_path / "absolute.csv"): ANNUAL.format(0.1).replace("loan", "b"),
    }
    project.put(f"{name}.csv", f"portfolio,product,year,default_rate,lgd\n{cell},{cell},2020,0.01,0.5\n").put(
        "z.zip", zipped(escaping)
    )
    for arguments in (["refresh", "--offline"], ["approve", "1", "--by", name], ["runs"], ["explain", name, name]):
        result = project.lgd(*arguments)
        assert (result.returncode, name in result.stdout) == (0, True), result.stderr
    query = "SELECT product, approved_by, file_name FROM marts.approved_downturn_lgd JOIN marts.lineage USING (product)"
    query += " WHERE length(product) > 9"
    assert json.loads(project.lgd("sql", query, "--format", "json").stdout) == [
        {"product": name, "approved_by": name, "file_name": f"{name}.csv"}
    ]
    assert project.value("SELECT count(*) FROM marts.downturn_lgd") == 3
    assert [path for name in ("escaped.csv", "absolute.csv") for path in tmp_path.parent.rglob(name)] == []
    assert list(tmp_path.iterdir()) == [project.root]


def test_sql_can_change_nothing(published):
    before, files = published.warehouse.read_bytes(), set(published.root.rglob("*"))
    for statement in (
        "DELETE FROM audit.approvals",
        "DROP VIEW marts.downturn_lgd",
        f"USE memory; DETACH warehouse; ATTACH '{published.warehouse}' AS w (READ_WRITE); DELETE FROM w.audit.runs",
        f"COPY (SELECT 1) TO '{published.warehouse}' (FORMAT csv)",
        f"EXPORT DATABASE '{published.root / 'out'}'",
        "SET enable_external_access = true",
    ):
        assert published.lgd("sql", statement).returncode == 1, statement
    assert (published.warehouse.read_bytes(), set(published.root.rglob("*"))) == (before, files)


def test_the_order_and_names_of_files_change_no_result(new_trial, moodys):
    results = []
    for names, rows in (("ab", moodys), ("ba", moodys.reverse())):
        trial = new_trial()
        for name, half in zip(names, (rows.head(10), rows.slice(10)), strict=True):
            trial.put(f"{name}.csv", half.write_csv())
        results.append(trial.refresh().rows("FROM marts.downturn_lgd_by_method"))
    assert results[0] == results[1]
