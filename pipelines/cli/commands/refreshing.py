"""Commands that make a project, and refresh it."""

from contextlib import ExitStack, closing
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from pipelines.cli.options import Inbox, Offline
from pipelines.errors import InputError
from pipelines.project import Project

_Verbose = Annotated[bool, typer.Option("--verbose", help="Show every step, segment and warning.")]
_Form = Annotated[Literal["table", "json"], typer.Option("--format", help="json prints one object, for scripts.")]


def demo(project: Project, verbose: _Verbose = False, form: _Form = "table") -> None:
    """Make and refresh a project with a synthetic bank."""
    from pipelines.demo import create

    create(project)
    _refresh(project, None, None, form, offline=True, verbose=verbose)


def init(project: Project) -> None:
    """Write a commented lgd.toml, an inbox and input templates. Files that exist are kept."""
    from pipelines.starter import create

    for path, is_new in create(project):
        print(f"{'wrote' if is_new else 'kept '} {path.relative_to(project.root)}")
    print(f"Put your files in {project.inbox}, and run `lgd refresh`. templates/README.md describes the columns.")


def refresh(
    project: Project,
    offline: Offline = False,
    inbox: Inbox = None,
    as_of: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Hide all data after this YYYY-MM-DD.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Run and publish even if nothing has changed.")] = False,
    verbose: _Verbose = False,
    form: _Form = "table",
) -> None:
    """Download, read the inbox, and publish and print downturn LGDs."""
    day = as_of.date() if as_of else None
    _refresh(project, inbox, day, form, offline=offline, verbose=verbose, force=force)


def check(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", exists=True, help="Input files, or folders.")],
    project: Project,
) -> None:
    """Report what a refresh would say of these files, and change nothing."""
    from pipelines.cli import check, strange_tables

    try:
        check.check(project, files)
    except InputError as error:
        strange_tables.advise(project, files, error.problems)
        raise


def _refresh(
    project: Project,
    inbox: Path | None,
    as_of: date | None,
    form: str,
    *,
    offline: bool,
    verbose: bool,
    force: bool = False,
) -> None:
    from pipelines.allocation import keep_freed_memory
    from pipelines.orchestration.refresh import Follower, refresh

    def steps() -> int:
        from pipelines.assets.all_tables import ASSETS

        return len(ASSETS) + 2

    keep_freed_memory()
    with ExitStack() as stack:
        follower = stack.enter_context(closing(Follower()))
        # A run is then all but certain, and the follower's imports can go beside the ones below.
        if force or _changed_at(project.stamp) <= _changed_at(project.settings_file):
            follower.start()
        from pipelines.cli import result
        from pipelines.cli.progress import progress
        from pipelines.run import last_refresh
        from pipelines.run.workspace import open_workspace

        workspace = stack.enter_context(open_workspace(project, inbox, as_of, offline=offline))
        with progress(steps, verbose=verbose) as (workspace.on_built, workspace.on_download):
            unchanged = not force and last_refresh.unchanged_after_downloading(workspace) is not None
            if not unchanged:
                refresh(workspace, follower)
        found = result.read(project, unchanged=unchanged)
        if form == "json":
            result.print_json(found)
        else:
            result.print_text(found, verbose=verbose)


def _changed_at(path: Path) -> float:
    return path.stat().st_mtime if path.exists() else 0


COMMANDS = (demo, init, refresh, check)
