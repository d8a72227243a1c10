"""A refresh may say that nothing changed only if running it would publish the same again."""

import os
import shutil
from contextlib import contextmanager
from datetime import date, timedelta
from unittest import mock

import pytest
from typer.testing import CliRunner

from pipelines import cli, clock, versions
from pipelines.assets.all_tables import ASSETS
from pipelines.errors import InputError
from pipelines.ingest.downloads import PUBLISHERS
from pipelines.outputs.audit import runs
from pipelines.run import last_refresh
from pipelines.run.workspace import open_workspace
from tests.stand_ins.publishers import Fault
from warehouse.archive import Archive
from warehouse.files import log_of, sha256_of, write_atomically
from warehouse.tables import Relation

ANNUAL = "product,year,default_rate,lgd\nloan,{},0.01,0.4\n"


def stamped(trial, offline=True):
    """What the graph does, without Dagster."""
    quick = mock.patch.object(Relation, "comment_statements", return_value=[])
    with quick, open_workspace(trial.warm(), offline=offline) as workspace:
        workspace.download(PUBLISHERS)
        for asset in ASSETS:
            workspace.build(asset)
        workspace.publish()
        write_atomically(trial.report, "the report")
        workspace.done |= {last_refresh.REPORT, *(str(asset.table) for asset in ASSETS)}
        last_refresh.leave(workspace)
    return trial


def holds(trial, offline=True, **options):
    with open_workspace(trial, offline=offline, **options) as workspace:
        return last_refresh.unchanged_after_downloading(workspace) is not None


def days_later(days):
    return mock.patch.object(clock, "now", return_value=clock.now() + timedelta(days=days))


@contextmanager
def changed(path, content):
    """With its time as it was. None removes it. Afterwards it has its old bytes again."""
    before = (path.read_bytes(), path.stat().st_mtime_ns) if path.exists() else None
    if content is None:
        path.unlink()
    else:
        path.write_text(content)
        os.utime(path, ns=(before[1], before[1]) if before else (0, 0))
    yield
    if before:
        path.write_bytes(before[0])
    else:
        path.unlink()


@pytest.fixture(scope="module")
def project(new_trial):
    return stamped(new_trial().put("a.csv", ANNUAL.format(2020)))


CHANGES = {
    "bytes of one size and time": lambda p: changed(p.inbox / "a.csv", ANNUAL.format(2019)),
    "a removed file": lambda p: changed(p.inbox / "a.csv", None),
    "a duplicate": lambda p: changed(p.inbox / "b.csv", ANNUAL.format(2020)),
    "a hidden file": lambda p: changed(p.inbox / ".b", ""),
    "settings": lambda p: changed(p.settings_file, "[downturn]\nconfidence = 0.99"),
    "a lost archive": lambda p: changed(Archive(p.archive).place(sha256_of(p.inbox / "a.csv")), None),
    "a damaged archive": lambda p: changed(Archive(p.archive).place(sha256_of(p.inbox / "a.csv")), ANNUAL.format(1999)),
    "a lost warehouse": lambda p: changed(p.warehouse, None),
    "a client's log": lambda p: changed(log_of(p.warehouse), ""),
    "a lost report": lambda p: changed(p.report, None),
    "another report": lambda p: changed(p.report, "my  report"),
    "a damaged stamp": lambda p: changed(p.stamp, "[]"),
    "code": lambda p: mock.patch.object(versions, "code_version", return_value="other"),
    "libraries": lambda p: mock.patch.object(versions, "libraries", dict),
    "a clock set back": lambda p: days_later(-2),
}


@pytest.mark.parametrize("change", CHANGES)
def test_each_change_is_seen_and_the_same_bytes_again_are_none(project, change):
    with CHANGES[change](project):
        assert not holds(project)
    assert holds(project)


def test_force_runs_the_graph_anyway(project):
    for options, times in (([], 0), (["--force"], 1)):
        with mock.patch("pipelines.orchestration.refresh.refresh") as graph:
            result = CliRunner().invoke(cli.app, ["refresh", "--offline", "--project", str(project.root), *options])
        assert (result.exit_code, graph.call_count) == (0, times)


def test_options_and_installed_packages_count_and_the_date_alone_does_not(project, tmp_path, monkeypatch):
    assert not holds(project, as_of=date(2021, 1, 1))
    assert not holds(project, inbox=shutil.copytree(project.inbox, tmp_path / "copy"))
    with days_later(400):
        assert holds(project)
    (tmp_path / "jinja2-99.dist-info").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(versions, "surroundings", versions.surroundings.__wrapped__)
    assert not holds(project)


def test_a_result_of_its_day_a_failure_and_an_approval_each_call_for_a_run(trial):
    assert holds(stamped(trial.put("a.csv", ANNUAL.format(clock.today().year))))
    with days_later(1):
        assert not holds(trial)
    with changed(trial.settings_file, "slip = 1"), pytest.raises(InputError):
        holds(trial)
    assert not holds(trial)
    [failure] = trial.journal.iterdir()
    failure.unlink()
    assert holds(trial)
    unapproved = trial.warehouse.read_bytes()
    runs.approve(trial, "1", "me", None)
    assert not holds(trial)
    trial.warehouse.write_bytes(unapproved)
    assert not holds(trial)


def test_it_downloads_first_and_a_comparison_with_the_last_run_still_warns_once(trial, publishers):
    stamped(trial.configure(publishers.settings("fred", fred_series=["UNRATE"])), offline=False)
    asked = len(publishers.requests)
    assert holds(trial, offline=False)
    assert len(publishers.requests) > asked
    assert not holds(trial, offline=True)
    publishers.faults["fred"] = Fault(403)
    assert not holds(trial, offline=False)
    publishers.faults.clear()
    assert holds(trial, offline=False)
    publishers.fred_level = 2
    assert not holds(trial, offline=False)
    assert "since the last run" in stamped(trial, offline=False).warnings()
    assert not holds(trial, offline=False)
