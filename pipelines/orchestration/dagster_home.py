"""The project's own Dagster instance, which `lgd refresh` writes to and `lgd ui` shows."""

import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml

from pipelines.errors import UsageError
from pipelines.project import Project
from warehouse.files import write_atomically

CODE_LOCATION = "downturn_lgd"

# Dagster takes the path of dagster.yaml for a pattern, and puts those of its databases in URLs without escaping them.
_MISREAD = re.compile(r"[\[*?%]")
_FIRST_INSTANCE = """\
# Written once; your changes are kept.
telemetry:
  enabled: false
nux:
  enabled: false
# Capturing a step's output would also capture the command line's progress.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""
_INSTANCE = f"""\
{_FIRST_INSTANCE}# One run at a time: the others wait in the queue.
concurrency:
  runs:
    max_concurrent_runs: 1
# A run whose process died is tried again. One that its data stopped would only fail again.
run_retries:
  enabled: true
  max_retries: 2
  retry_on_asset_or_op_failure: false
"""
_WORKSPACE = f"""\
load_from:
  - python_module:
      module_name: pipelines.definitions
      location_name: {CODE_LOCATION}
"""


def prepare(project: Project) -> Path:
    """Returns the instance's folder, which also holds workspace.yaml."""
    home = project.dagster_home
    home.mkdir(parents=True, exist_ok=True)
    for name, content in (("dagster.yaml", _INSTANCE), ("workspace.yaml", _WORKSPACE)):
        # A file that is as an earlier release wrote it holds no change of the user's.
        if not (home / name).exists() or (home / name).read_text(encoding="utf-8") in ("", _FIRST_INSTANCE):
            write_atomically(home / name, content)
    return home


@contextmanager
def plain_path(project: Project) -> Iterator[Path]:
    """The prepared folder, for DAGSTER_HOME. Where Dagster would misread its path, a temporary link stands in."""
    home = prepare(project)
    if not _MISREAD.search(str(home)):
        yield home
        return
    with tempfile.TemporaryDirectory(prefix="lgd-") as folder:
        link = Path(folder, "dagster")
        if _MISREAD.search(str(link)):
            raise UsageError(f"Dagster misreads both {home} and {folder}. Set TMPDIR to a folder without [, *, ? or %.")
        try:
            _link(link, home)
        except OSError as error:
            raise UsageError(
                f"Dagster misreads the path {home}, and no link to it can be made ({error.strerror}). Move the project "
                "to a folder without [ or % in its path."
            ) from None
        try:
            yield link
        finally:
            link.unlink(missing_ok=True)


def _link(link: Path, folder: Path) -> None:
    try:
        link.symlink_to(folder.resolve(), target_is_directory=True)
    except OSError:
        if sys.platform != "win32":
            raise
        import _winapi

        # Unlike a symbolic link, it needs no privilege.
        _winapi.CreateJunction(str(folder.resolve()), str(link))


def names_a_storage(home: Path) -> bool:
    """Whether dagster.yaml may keep the runs anywhere but in this folder's own files."""
    stated = yaml.safe_load((home / "dagster.yaml").read_bytes())
    return not isinstance(stated, dict) or not stated.keys().isdisjoint({"storage", "run_storage", "event_log_storage"})
