"""`lgd try`: the published run computed with other settings, in a scratch folder, and shown beside it."""

import sys
from collections.abc import Iterator, Sequence

from pipelines.assets.all_tables import ASSETS
from pipelines.cli.progress import progress
from pipelines.errors import InputError
from pipelines.outputs import comparison, groups, terminal
from pipelines.outputs.audit.runs import title_of
from pipelines.outputs.comparison import Side
from pipelines.project import Project
from pipelines.run import recorded_settings, since_the_run, tried_settings
from pipelines.run.recorded_settings import Written
from pipelines.run.replay import Replay
from pipelines.run.tried_settings import Change
from warehouse.catalogue import audit, capital, raw, results, validation
from warehouse.published import history
from warehouse.published.history import History, Row
from warehouse.working.database import WorkingDatabase

_SAME_SETTINGS = "These are the settings of the published run."
_NO_VERDICTS = "The run's release gave no verdicts, so none is compared. Those shown are the tried ones."
_OWN_RATES = "workout.discount_rate applies only to defaults that have no discount_rate of their own."


def try_settings(project: Project, arguments: Sequence[str], form: str, *, verbose: bool) -> None:
    """The project is only read."""
    changes = tried_settings.parse(arguments)
    with history.opened(project.warehouse) as record:
        run = record.run("latest")
        finals = record.kept(audit.RUN_RESULTS, run)
        portfolios = [row["portfolio"] for row in finals]
        written = recorded_settings.as_written(run, portfolios, project.settings_file)
        settings = tried_settings.applied(written.document, changes)
        published = Side(finals, record.kept(capital.BY_LGD, run), record.rows(audit.WARNINGS), groups.settings_of(run))
        query = f"SELECT file_name, sha256, status FROM warehouse.{raw.FILES} WHERE status != 'hidden'"
        files = record.connection.execute(query).fetchall()
        replay = Replay.of(project, record, run)
    try:
        with (
            progress(lambda: len(ASSETS), verbose=verbose) as (on_built, _),
            replay.built(ASSETS, settings, on_built, reuse=True) as working,
        ):
            tried = _side(working, settings.model_dump(mode="json"))
    except InputError as error:
        # Some settings, such as a segment's name, prove wrong only against the data.
        if all(problem.place.file_name == project.settings_file.name for problem in error.problems):
            raise tried_settings.refusal(error.problems) from None
        raise
    compared = comparison.of(published, tried)
    notes = [*_caveats(project, run, written, changes, files)]
    if any(row["verdict"] is None for row in finals):
        notes.append(_NO_VERDICTS)
    if settings == recorded_settings.as_applied(run, portfolios):
        notes.append(_SAME_SETTINGS)
    elif not compared.moved("own") and any(change.key == "workout.discount_rate" for change in changes):
        notes.append(_OWN_RATES)
    if form == "table":
        print(terminal.printable(f"Published: run {title_of(run)}\nTried:     {', '.join(map(str, changes))}"))
        comparison.print_tables(compared)
    else:
        terminal.print_as(form, comparison.as_answer(compared))
    remarks = {"New warnings that need action": compared.warnings, "Notes": [{"message": note} for note in notes]}
    for title, rows in remarks.items():
        terminal.print_warnings(title, rows, sys.stdout if form == "table" else sys.stderr)


def _side(working: WorkingDatabase, settings: Row) -> Side:
    finals = working.read(results.DOWNTURN_LGD).join(
        working.read(validation.VERDICTS), on=results.DOWNTURN_LGD.key, how="left"
    )
    # The scratch folder has no record of downloads, so what it says of them is not true of the project.
    warnings = [
        one for one in History(working.connection).rows(audit.WARNINGS) if one["table_name"] != str(raw.DOWNLOADS)
    ]
    return Side(finals.to_dicts(), working.read(capital.BY_LGD).to_dicts(), warnings, settings)


def _caveats(
    project: Project, run: Row, written: Written, changes: Sequence[Change], files: Sequence[tuple[str, str, str]]
) -> Iterator[str]:
    """Why a refresh with the tried settings might give something else, or why they may not be all that moved."""
    if written.file_has_changed:
        yield "lgd.toml has changed since the run. The run's recorded settings are used."
    tried = {change.names for change in changes}
    for key in (names[1] for names in sorted(tried) if names[0] == "downturn" and len(names) > 1):
        segments = (names[:2] for names in written.taken_as_inherited if names[2] == key)
        if reached := [".".join(names) for names in segments if ("segments", *names, key) not in tried]:
            yield f"The run's {key} of {', '.join(reached)} equals that of [downturn], and is taken as inherited."
    yield from since_the_run.files(project, run, {name: sha256 for name, sha256, _ in files})
    unread = [name for name, _, status in files if status == "not_recognised"]
    if unread and any(names[0] == "inputs" for names in tried):
        yield (
            f"The run did not recognise {len(unread)} file(s), such as {unread[0]}. They are not archived, and so are "
            "not tried, though a refresh with these [inputs] might read them."
        )
    if code := " ".join(since_the_run.code(run)):
        yield f"{code} That too may move a value: `lgd reproduce latest` shows whether it does."
