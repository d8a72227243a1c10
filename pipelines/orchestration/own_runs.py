"""Telling this project's runs from the others in a Dagster instance that it may share."""

from collections.abc import Sequence
from pathlib import Path

import dagster as dg

from pipelines.errors import encodable
from pipelines.orchestration import dagster_home
from pipelines.project import Project

PROJECT_TAG = "lgd/project"
LOCATION_TAG = {".dagster/repository": f"__repository__@{dagster_home.CODE_LOCATION}"}
"""What files a run under the code location that `lgd ui` shows."""


def tags(project: Project) -> dict[str, str]:
    """For each of the project's jobs."""
    return {PROJECT_TAG: encodable(str(project.root.resolve()))}


def with_status(
    instance: dg.DagsterInstance, project: Project, statuses: Sequence[dg.DagsterRunStatus]
) -> list[dg.DagsterRun]:
    """Those with the project's tag, and in its own instance also those of its code location that cannot be another's.

    These are runs of a selection of assets, of a release that gave no tag, or from before the folder was moved.
    """
    is_own_instance = Path(instance.root_directory).resolve() == project.dagster_home.resolve()
    is_private = is_own_instance and not dagster_home.names_a_storage(project.dagster_home)

    def is_own(run: dg.DagsterRun) -> bool:
        if tags(project).items() <= run.tags.items():
            return True
        is_here = is_own_instance and LOCATION_TAG.items() <= run.tags_for_storage().items()
        return is_here and (is_private or PROJECT_TAG not in run.tags)

    return list(filter(is_own, instance.get_runs(dg.RunsFilter(statuses=statuses))))
