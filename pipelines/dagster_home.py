"""The project's own Dagster instance, which `lgd refresh` writes to and `lgd ui` shows."""

from pathlib import Path

from pipelines.project import Project

CODE_LOCATION = "downturn_lgd"

_INSTANCE = """\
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
        if not (home / name).exists() or not (home / name).stat().st_size:
            (home / name).write_text(content, encoding="utf-8")
    return home
