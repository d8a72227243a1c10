"""`lgd demo`, run once as a process, and what it publishes."""

import csv
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig

import dagster as dg
import duckdb
import polars as pl
import pytest
import typer

from lgd_models import downturn
from pipelines import cli, demo
from pipelines.assets.all_tables import ASSETS
from pipelines.ingest import settings_file
from pipelines.ingest.downloads import PUBLISHERS
from pipelines.outputs import query, terminal
from warehouse import connections
from warehouse.catalogue import BUILT_TABLES, marts

PUBLISHED = [table for table in BUILT_TABLES if table.published]
VERSIONS = "SELECT table_name, data_version FROM audit.table_versions"


@pytest.fixture(scope="module")
def run(new_trial):
    trial = new_trial()
    return trial, trial.lgd("demo")


@pytest.fixture
def project(run):
    trial, result = run
    assert result.returncode == 0, result.stderr
    return trial


def row_counts(project, relations):
    with connections.reading(project.warehouse) as connection:
        return {str(one): connection.execute(f"SELECT count(*) FROM {one}").fetchone()[0] for one in relations}


def test_the_screen_shows_the_answer_first_and_what_is_synthetic(run):
    _, result = run
    assert "Measuring LGD" in result.stderr
    assert len((result.stdout + result.stderr).splitlines()) <= 45
    own, benchmarks = result.stdout.split("\nBenchmarks\n")
    assert re.search(r"moodys +corporate_bonds +62.6% +78.0% +70.4% to 84.3% +pass +credibility +reported", own)
    assert len(re.findall(r"(?m)^synthetic_", own)) == 5
    assert re.search(r"synthetic_hong_kong .* collateral_proxy", benchmarks)
    assert "simulated data" in benchmarks
    assert "7 US segment(s) rest on a placeholder" in benchmarks
    assert "Needs action" not in result.stdout


def test_one_small_table_prints_a_few_lines(trial, moodys_file):
    result = trial.put("moodys.csv", moodys_file).configure("edition = 2").warm().lgd("refresh", "--offline")
    assert len((result.stdout + result.stderr).splitlines()) <= 20
    assert "78.0%  70.4% to 84.3%" in result.stdout


def test_verbose_and_json_leave_nothing_out(project):
    everything, answer = (
        project.lgd("demo", "--verbose").stdout,
        json.loads(project.lgd("demo", "--format", "json").stdout),
    )
    assert everything.count("anchored, placeholder") == 7
    assert all(text in " ".join(everything.split()) for text in project.warnings().splitlines())
    final = project.rows("SELECT portfolio, product, downturn_lgd FROM marts.downturn_lgd ORDER BY ALL")
    assert sorted((one["portfolio"], one["product"], one["downturn_lgd"]) for one in answer["segments"]) == final
    assert [one["group"] for one in answer["segments"]] == ["own"] * 6 + ["benchmark"] * 7 + ["placeholder"] * 7
    assert len(answer["warnings"]) == project.value("SELECT count(*) FROM marts.warnings")
    assert (answer["run_number"], answer["unchanged"]) == (1, True)


def test_the_readme_shows_the_real_output(run, root):
    shown = re.search(r"```text\n(.*?)```", (root / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    printed = {" ".join(line.split()) for line in run[1].stdout.splitlines()}
    assert {" ".join(line.split()) for line in shown.splitlines()} - printed <= {"..."}


def test_the_library_alone_gives_every_final_value(project):
    with duckdb.connect(project.warehouse, read_only=True) as connection:
        names = ("downturn_lgd", "annual_history", "realized_lgd", "downturn_lgd_by_method")
        final, years, defaults, methods = (connection.sql(f"FROM marts.{name}").pl() for name in names)
    assert final.height == 20
    for row in final.iter_rows(named=True):
        key = {name: row[name] for name in ("portfolio", "product")}
        result = downturn.estimate(
            years.filter(**key),
            facilities=defaults.filter(**key) if row["lgd_basis"] == "workout" else None,
            portfolio=downturn.Portfolio(years.filter(portfolio=row["portfolio"])),
            anchor=downturn.Anchor(row["long_run_lgd"]) if row["lgd_basis"] == "anchored" else None,
        )
        assert (result.downturn_lgd, result.method) == (pytest.approx(row["downturn_lgd"], abs=1e-12), row["method"])
        # The others need the indicators and terms of the demo's settings.
        plain = ~pl.col("method").is_in(["rosch_scheule_pit", "haircut", "extrapolation", "collateral"])
        here, there = (rows.filter(plain).sort("method") for rows in (result.methods, methods.filter(**key)))
        assert here["downturn_lgd"].to_list() == pytest.approx(there["downturn_lgd"].to_list(), abs=1e-12)
        assert here["usable"].equals(there["usable"])


def test_the_fit_finds_the_simulators_parameters(project):
    columns = "portfolio, product, parameter, estimate, std_error"
    fitted = project.rows(f"SELECT {columns} FROM marts.model_parameters WHERE model = 'rosch_scheule'")
    fitted = {tuple(key): (estimate, error) for *key, estimate, error in fitted}
    _, *truths = csv.reader((project.root / demo.TRUE_PARAMETERS).read_text().splitlines())
    assert len(truths) == 20
    for *key, truth in truths:
        estimate, error = fitted[tuple(key)]
        assert abs(estimate - float(truth)) < 3 * error, key


def test_the_bank_has_four_products_25_years_and_every_kind_of_workout(project):
    bank = "WHERE portfolio = 'synthetic_bank'"
    assert project.rows(f"SELECT lgd_years FROM marts.segments {bank}") == [(25,)] * 4
    kinds = "count(DISTINCT status), max(redefaults), max(pv_drawings) > 0, max(pv_costs) > 0"
    assert project.rows(f"SELECT {kinds} FROM marts.realized_lgd {bank}") == [(3, 1, True, True)]
    worst = project.rows(
        f"SELECT year FROM marts.annual_history {bank} GROUP BY 1 ORDER BY sum(default_rate) DESC LIMIT 5"
    )
    assert sorted(worst) == [(2001,), (2002,), (2008,), (2009,), (2010,)]


def test_every_reader_and_asset_has_work(project):
    assert {asset.table for asset in ASSETS} == set(BUILT_TABLES)
    empty = [name for name, count in row_counts(project, PUBLISHED).items() if not count]
    assert empty == ["raw.downloads", "core.discount_curves"]
    assert project.value("SELECT count(*) FROM marts.downturn_lgd WHERE downturn_lgd IS NULL") == 0


def test_every_view_has_rows_and_a_placeholder_has_no_capital(project):
    assert [name.removeprefix("marts.") for name, count in row_counts(project, marts.VIEWS).items() if not count] == [
        "approved_downturn_lgd",
        "approved_downturn_lgd_by_grade",
        "approvals",
        "downloads",
    ]
    in_capital = (
        "SELECT DISTINCT long_run_source FROM marts.segments SEMI JOIN marts.capital USING (portfolio, product)"
    )
    assert sorted(project.rows(in_capital)) == [("history",), ("mapped",)]


def test_everything_synthetic_says_so_in_its_name_and_its_flag(project):
    names = {
        "marts.downturn_lgd": "portfolio",
        "marts.realized_lgd": "portfolio",
        "marts.loss_rates": "entity",
        "marts.series": "series",
        "audit.run_inputs": "file_name",
    }
    for relation, name in names.items():
        found = project.rows(f"SELECT DISTINCT {name}, synthetic FROM {relation}")
        assert all(("synthetic" in text) == flag == ("moodys" not in text) for text, flag in found), relation


def test_everything_published_has_a_comment(project):
    for listing in ("duckdb_tables()", "duckdb_views()", "duckdb_columns()"):
        comments = project.rows(f"SELECT comment FROM {listing} WHERE database_name = 'warehouse'")
        assert comments
        assert all(comment for (comment,) in comments)


def test_the_views_have_their_declared_types(project):
    with connections.reading(project.warehouse) as connection:
        for view in marts.VIEWS:
            described = connection.execute(f"DESCRIBE {view}").fetchall()
            assert [row[:2] for row in described] == [(c.name, c.type) for c in view.columns]


def test_the_example_queries_answer(project, root):
    queries = [path.read_text() for path in (root / "sql" / "examples").glob("*.sql")]
    for page in (root / "README.md", *(root / "docs").glob("*.md")):
        text = page.read_text(encoding="utf-8")
        queries += re.findall(r"```sql\n(.*?)```", text, re.DOTALL) + re.findall(
            r'(?<!\$ )lgd sql [^"\n]*"([^"]+)"', text
        )
    # Those for the inbox read files or a database, and have tests of their own.
    queries = [one for one in queries if not re.search(r"from '|^-- connection", one)]
    assert len(queries) > 2
    assert all(map(project.rows, queries))


def test_the_manual_shows_the_real_answers(project, root, capsys):
    """The page on inputs has a project of its own."""
    pages = "".join(page.read_text(encoding="utf-8") for page in (root / "docs").glob("*.md") if page.stem != "inputs")
    examples = re.findall(r"```sql\n([^`]*)```\s*```text\n([^`]*)```", pages)
    assert len(examples) > 5
    for statement, shown in examples:
        with query.ask(project, statement) as answer:
            terminal.print_answer(answer)
        printed = [line.split() for line in capsys.readouterr().out.splitlines()]
        assert [line for line in shown.splitlines() if line.strip("-. ") and line.split() not in printed] == []


def test_duckdb_1_4_queries_every_view(project):
    # Bytes 12 to 20 hold the storage version, which is 67 for DuckDB 1.4.
    assert int.from_bytes(project.warehouse.read_bytes()[12:20], "little") <= 67
    if not (python := os.environ.get("LGD_TEST_OLD_DUCKDB")):
        pytest.skip("LGD_TEST_OLD_DUCKDB does not name a Python that has DuckDB 1.4")
    program = (
        "import duckdb, json, sys; db = duckdb.connect(sys.argv[1], read_only=True); "
        "print(json.dumps([duckdb.__version__, *(len(db.sql('FROM ' + view).fetchall()) for view in sys.argv[2:])]))"
    )
    output = subprocess.check_output([python, "-c", program, project.warehouse, *map(str, marts.VIEWS)])
    version, *counts = json.loads(output)
    assert version.startswith("1.4.")
    assert counts == list(row_counts(project, marts.VIEWS).values())


def test_dagster_keeps_the_run_with_schemas_counts_versions_and_checks(project):
    dagster_run_id = project.value("SELECT dagster_run_id FROM audit.runs WHERE run_number = 1")
    counts, versions = row_counts(project, PUBLISHED), dict(project.rows(VERSIONS))
    with dg.DagsterInstance.from_config(str(project.dagster_home)) as instance:
        assert not instance.telemetry_enabled
        assert instance.get_run_by_id(dagster_run_id).is_success
        checks = instance.all_logs(dagster_run_id, of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION)
        expected = sum(1 + len(asset.table.checks) + len(asset.watches) for asset in ASSETS) + len(PUBLISHERS)
        assert [check.dagster_event.event_specific_data.passed for check in checks] == [True] * expected
        for table in PUBLISHED:
            made = instance.get_latest_materialization_event(
                dg.AssetKey([table.schema, table.name])
            ).asset_materialization
            assert made.metadata["dagster/row_count"].value == counts[str(table)]
            assert [c.name for c in made.metadata["dagster/column_schema"].value.columns] == table.column_names
            assert made.tags["dagster/data_version"] == versions[str(table)]


@pytest.fixture
def wheel(root, tmp_path):
    """Built and unpacked."""
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, root], check=True)
    [built] = tmp_path.glob("*.whl")
    shutil.unpack_archive(built, site := tmp_path / "site", "zip")
    return site


def test_the_wheel_gives_the_same_results_under_other_threads_locale_and_time_zone(project, wheel):
    def state():
        queries = [
            *(f"FROM {table}" for table in PUBLISHED),
            "SELECT * EXCLUDE (fingerprint) FROM audit.table_versions",
        ]
        with connections.reading(project.warehouse) as connection:
            return {query: connection.sql(f"{query} ORDER BY ALL").pl() for query in queries}

    packages = {path.name for path in wheel.iterdir() if path.suffix != ".dist-info"}
    assert packages == {"lgd_models", "pipelines", "warehouse"}
    before = state()
    shutil.rmtree(project.working_database.parent)
    shutil.rmtree(project.root / "templates")
    with duckdb.connect(project.warehouse) as connection:
        connection.execute("UPDATE audit.table_versions SET fingerprint = NULL")
    elsewhere = {"POLARS_MAX_THREADS": "3", "OPENBLAS_NUM_THREADS": "2", "TZ": "Pacific/Kiritimati", "LC_ALL": "C"}
    elsewhere |= {"PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONPATH": str(wheel)}
    program = f"from warehouse import sql_files; assert sql_files.ROOT.is_relative_to({str(wheel)!r})\n"
    program += "from pipelines.cli import main; main()"
    subprocess.run([sys.executable, "-c", program, "demo"], cwd=project.root, env=os.environ | elsewhere, check=True)
    assert [query for query, rows in state().items() if not rows.equals(before[query])] == []
    assert project.value("SELECT count(DISTINCT run_id) FROM audit.runs") == 2


def test_the_seed_fixes_every_byte(project):
    assert all((project.inbox / name).read_bytes() == data for name, data in demo.input_files().items())


def test_the_demo_keeps_out_of_a_real_project(trial, moodys_file):
    result = trial.put("mine.csv", moodys_file).lgd("demo")
    assert (result.returncode, [path.name for path in trial.inbox.iterdir()]) == (2, ["mine.csv"])


def test_the_manuals_commands_code_and_settings_work(project, root, tmp_path):
    """Commands on the demo run in a copy of it. Those that serve, download or need your files are only parsed."""
    shutil.copytree(project.root, tmp_path / "demo", ignore=shutil.ignore_patterns("dagster"))
    commands, ran = typer.main.get_command(cli.app).commands, set()
    for page in (root / "README.md", *sorted((root / "docs").glob("*.md"))):
        for language, code in re.findall(r"```(sh|python|toml)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
            if language == "python":
                subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True)
            elif language == "toml":
                (tmp_path / "shown.toml").write_text(code)
                settings_file.load(tmp_path / "shown.toml")
            for line in re.findall(r"(?m)^lgd (.*)", code):
                name, *arguments = shlex.split(re.sub(r"\[(--[\w-]+)\]", r"\1", line), comments=True)
                commands[name].make_context(name, list(arguments), resilient_parsing=name == "check")
                if "demo" in arguments and name not in ("demo", "ui"):
                    result = subprocess.run(
                        project.command(name, *arguments)[:-2], cwd=tmp_path, capture_output=True, check=False
                    )
                    assert (result.returncode, bool(result.stdout)) == (0, True), (line, result.stderr)
                    ran.add(name)
    assert ran == {"sql", "explain", "export", "refresh", "diff", "approve", "runs", "reproduce", "try"}
    assert {path.name for path in (tmp_path / "demo" / "reports").iterdir()} == {"report.html", "results.xlsx"}


def test_the_tutorial_word_for_word(project, root, tmp_path):
    """Each line that it shows must be printed, in that order. Three dots stand for anything."""
    (tmp_path / "demo").symlink_to(project.root)
    page, folder, statuses = (root / "docs" / "tutorial.md").read_text(encoding="utf-8"), tmp_path, []
    environment = os.environ | {"PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])}
    for before, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", page, re.DOTALL):
        if language != "console":
            (folder / re.search(r"Save this as\s`(.+?)`", before)[1]).write_text(block)
        for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", block):
            if command.startswith("cd "):
                folder /= command[3:]
                continue
            done = subprocess.run(command, shell=True, cwd=folder, env=environment, capture_output=True, text=True)
            statuses.append(done.returncode)
            pattern = ".*?".join(re.escape(part) for line in shown.splitlines() for part in line.split("..."))
            assert re.search(pattern, done.stdout, re.DOTALL), (command, done.stdout, done.stderr)
    # The first check is of a file that nothing recognises yet.
    assert [status for status in statuses if status] == [1]
    assert len(statuses) > 10
