import gc
import os
import shutil
import subprocess
import sys
import tempfile
import uuid
from contextlib import closing, nullcontext
from functools import cache
from pathlib import Path
from unittest import mock

import polars as pl
import pytest
from hypothesis import settings

from pipelines.assets.all_tables import ASSETS
from pipelines.errors import InputError
from pipelines.ingest import inbox
from pipelines.ingest.downloads import PUBLISHERS
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.formats.containers import parts_of
from pipelines.ingest.inbox.parsed_files import Parsed
from pipelines.ingest.inbox.queries.pulls import Pulls
from pipelines.ingest.sources import call_report, reader_of
from pipelines.ingest.sources.reader import Reader
from pipelines.outputs import query
from pipelines.project import Project
from pipelines.run.workspace import open_workspace
from pipelines.settings import Inputs
from tests.stand_ins import forks
from tests.stand_ins.publishers import Publishers
from warehouse.archive import Archive
from warehouse.tables import Relation
from warehouse.working.pieces import Store

gc.set_threshold(50_000)

settings.register_profile("seeded", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("seeded")

# Whatever a test forgets, a request to any host but loopback goes to a proxy that is not there.
for variable in [name for name in os.environ if name.lower().endswith(("_proxy", "fred_api_key"))]:
    del os.environ[variable]
os.environ |= {
    "http_proxy": "http://127.0.0.1:9",
    "https_proxy": "http://127.0.0.1:9",
    "no_proxy": "127.0.0.1,localhost",
}
# Otherwise a command wraps its lines to the terminal that the tests were started in.
os.environ["COLUMNS"] = "120"

ROOT = Path(__file__).parent.parent


def pytest_xdist_auto_num_workers():
    """One more than the cores, which would otherwise idle while a test waits for a schedule, a server or the disk."""
    return (os.cpu_count() or 1) + 1


def pytest_collection_modifyitems(items):
    """The slowest files first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: (item.path.stem != "test_killed", item.path.parent.name != "product"))


@cache
def empty_tables():
    with tempfile.TemporaryDirectory() as folder:
        project = Project(Path(folder))
        project.inbox.mkdir()
        with open_workspace(project, offline=True) as workspace:
            for asset in ASSETS:
                workspace.build(asset)
        files = [project.working_database, *(path for path in project.pieces.rglob("*") if path.is_file())]
        return {path.relative_to(project.root): path.read_bytes() for path in files}


class Trial(Project):
    """A project folder, with the shortcuts that tests need."""

    def put(self, name, content):
        path = self.inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        data = content.read_bytes() if isinstance(content, Path) else content
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return self

    def configure(self, text):
        self.settings_file.write_text(text, encoding="utf-8")
        return self

    def refresh(self, as_of=None, offline=True, comments=False):
        """Every asset and publishing, without Dagster's seconds of overhead, or the one that comments take."""
        self.warm()
        quick = nullcontext() if comments else mock.patch.object(Relation, "comment_statements", return_value=[])
        with quick, open_workspace(self, as_of=as_of, offline=offline) as workspace:
            workspace.download(PUBLISHERS)
            list(workspace.build_each(ASSETS))
            workspace.raise_failures()
            workspace.started_as(str(uuid.uuid4()))
            workspace.publish()
        return self

    def refresh_again(self):
        """For tests that refresh dozens of times. With LGD_TEST_THOROUGH, each is the real command."""
        if not os.environ.get("LGD_TEST_THOROUGH"):
            return self.refresh()
        result = self.lgd("refresh", "--offline")
        assert result.returncode == 0, result.stderr
        return self

    def warm(self):
        """Start from an empty project's tables, most of which a small test leaves as they are."""
        if not (self.working_database.exists() or self.warehouse.exists()):
            for name, data in empty_tables().items():
                (self.root / name).parent.mkdir(parents=True, exist_ok=True)
                (self.root / name).write_bytes(data)
        return self

    def survey(self, reading, downloads=None, pull=None):
        """The inbox's files, offline unless there is a `pull`, and a function from a reader to its rows of them."""
        parsed = Parsed(Archive(self.archive), Store(self.pieces), reading, 1000)
        pull = pull or Pulls(parsed.archive, self.pieces, 1000, lambda query: False)
        files = inbox.survey(self.inbox, downloads or {}, parsed, pull)
        return files, lambda reader: inbox.read(reader, files, parsed)

    def refusal(self):
        with pytest.raises(InputError) as caught:
            self.refresh()
        return str(caught.value)

    def command(self, *arguments):
        return [sys.executable, "-c", "from pipelines.cli import main; main()", *arguments, "--project", str(self.root)]

    def lgd(self, *arguments, **options):
        """The real command, in a process of its own. With `options` for that process, it is a new interpreter."""
        if sys.platform == "linux" and not options and not os.environ.get("LGD_TEST_THOROUGH"):
            return forks.run([*arguments, "--project", self.root])
        return subprocess.run(self.command(*arguments), capture_output=True, encoding="utf-8", check=False, **options)

    def rows(self, statement):
        with query.ask(self, statement) as answer:
            return list(answer.rows)

    def value(self, statement):
        [(value,)] = self.rows(statement)
        return value

    def warnings(self):
        return "\n".join(message for (message,) in self.rows("SELECT message FROM marts.warnings"))


@pytest.fixture(scope="session")
def new_trial(tmp_path_factory):
    def make():
        trial = Trial(tmp_path_factory.mktemp("project"))
        trial.inbox.mkdir()
        return trial

    return make


@pytest.fixture
def trial(new_trial, request):
    """It is kept only if the test fails, since all of them together take gigabytes."""
    failed = request.session.testsfailed
    yield (trial := new_trial())
    if request.session.testsfailed == failed:
        shutil.rmtree(trial.root, ignore_errors=True)


@pytest.fixture
def read(tmp_path):
    """Reads one file's content as a refresh would. Warnings collect in `read.warnings`."""

    def whole(rows):
        return rows if isinstance(rows, pl.DataFrame) else pl.concat(one.cast({pl.Categorical: str}) for one in rows)

    def read(content, **inputs):
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        reading = Reading(Inputs(**inputs), read.warnings.append)
        parts = parts_of(path, "file", reading.inputs)
        found = [whole(reader.read(part, reading)) for part in parts if isinstance(reader := reader_of(part), Reader)]
        if schedules := [part for part in parts if reader_of(part) is call_report.READER]:
            found.append(call_report.READER.rows(schedules, reading))
        return pl.concat(found) if found else None

    read.warnings = []
    return read


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def reference():
    return ROOT / "tests" / "reference"


@pytest.fixture(scope="session")
def moodys_file():
    return ROOT / "pipelines" / "demo" / "moodys_1982_2014.csv"


@pytest.fixture(scope="session")
def moodys(moodys_file):
    return pl.read_csv(moodys_file)


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("LGD_TEST_DATA")
    if not folder or not Path(folder, "inbox").is_dir():
        pytest.skip("LGD_TEST_DATA does not name a folder of publishers' files")
    return Path(folder).resolve()


@pytest.fixture
def publishers(monkeypatch):
    # It speaks plain HTTP, and loading the public authorities takes each client longer than its downloads.
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    monkeypatch.delenv("REQUESTS_CA_BUNDLE", raising=False)
    monkeypatch.setenv("SSL_CERT_DIR", os.devnull)
    with closing(Publishers()) as stand_in:
        yield stand_in
