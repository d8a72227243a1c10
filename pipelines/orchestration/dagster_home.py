"""The project's own Dagster instance, which `lgd refresh` writes to and `lgd ui` shows."""

from pathlib import Path

from pipelines.project import Project
from warehouse.files import write_atomically

CODE_LOCATION = "downturn_lgd"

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
    """Returns the folder for DAGSTER_HOME, which also holds workspace.yaml."""
    home = project.dagster_home
    home.mkdir(parents=True, exist_ok=True)
    for name, content in (("dagster.yaml", _INSTANCE), ("workspace.yaml", _WORKSPACE)):
        # A file that is as an earlier release wrote it holds no change of the user's.
        if not (home / name).exists() or (home / name).read_text(encoding="utf-8") in ("", _FIRST_INSTANCE):
            write_atomically(home / name, content)
    return home
