"""What Windows does, played on this system with the errors that it gives."""

import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pytest

from pipelines.errors import UsageError
from pipelines.orchestration import services
from warehouse import connections, files
from warehouse.errors import LockedError, WarehouseError

IN_USE = "The process cannot access the file because it is being used by another process"
IN_GERMAN = "Der Prozess kann nicht auf die Datei zugreifen, da sie von einem anderen Prozess verwendet wird"
ANNUAL = "product,year,default_rate,lgd\nloans,2020,0.01,0.5\n"


@pytest.fixture(scope="module")
def project(new_trial):
    return new_trial().put("a.csv", ANNUAL).refresh()


@pytest.fixture
def hold(monkeypatch):
    """Lets another program hold a file, so that it can be neither opened, copied nor deleted."""

    def hold(held, words=IN_USE):
        def refusing(function, error, is_held=lambda first: first == held):
            def call(self_or_path, *more, **options):
                if any(map(is_held, (self_or_path, *more[:1]))):
                    raise error
                return function(self_or_path, *more, **options)

            return call

        attach = duckdb.IOException(f'IO Error: Cannot open file "{held}": {words}.\r\n')
        execute = refusing(duckdb.DuckDBPyConnection.execute, attach, lambda text: f"ATTACH '{held}'" in str(text))
        monkeypatch.setattr(duckdb.DuckDBPyConnection, "execute", execute)
        monkeypatch.setattr(shutil, "copyfile", refusing(shutil.copyfile, PermissionError(13, "Permission denied")))
        monkeypatch.setattr(Path, "unlink", refusing(Path.unlink, PermissionError(13, words)))
        monkeypatch.setattr(files.time, "sleep", lambda seconds: None)

    return hold


@pytest.mark.parametrize("words", [IN_USE, IN_GERMAN])
def test_a_busy_working_database_is_not_taken_for_a_damaged_one(project, hold, words):
    hold(project.working_database, words)
    with pytest.raises(WarehouseError, match="Close any program that has it open") as caught:
        project.refresh()
    assert type(caught.value) is WarehouseError


def test_a_reader_is_told_who_must_let_go_of_the_warehouse(project, hold):
    hold(project.warehouse)
    with pytest.raises(WarehouseError, match=r"warehouse\.duckdb.* Close the SQL clients"):
        connections.reading(project.warehouse).__enter__()


def test_a_clients_open_log_stops_publishing_with_a_remedy(project, hold):
    hold(files.log_of(project.warehouse))
    with pytest.raises(WarehouseError, match=r"used by another process\. Close the SQL clients"):
        project.refresh()
    assert project.value("SELECT count(*) FROM audit.runs") == 1


def test_a_second_daemon_is_refused(trial, monkeypatch):
    def dagster(command, env):
        if not started:
            started.append(command)
            with pytest.raises(LockedError, match="running already"):
                services.run_daemon(trial, trial.inbox, offline=True)
            with pytest.raises(UsageError, match=r"and --offline\. Give the same"):
                services.serve(trial, trial.inbox, 3000, offline=False)
        return 0

    started = []
    monkeypatch.chdir(trial.root)
    monkeypatch.setattr(services, "sys", SimpleNamespace(platform="win32", executable="python.exe"))
    monkeypatch.setattr(subprocess, "call", dagster)
    assert services.run_daemon(trial.configure("[schedule]\nenabled = true"), trial.inbox, offline=True) == 0
    assert "dagster._daemon" in started[0]
