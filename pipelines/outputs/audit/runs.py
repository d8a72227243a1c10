"""`lgd runs` and `lgd approve`."""

from dataclasses import asdict

from pipelines import clock
from pipelines.errors import UsageError
from pipelines.outputs.query import Answer
from pipelines.outputs.terminal import printable
from pipelines.project import Project
from warehouse.archive.journal import Journal
from warehouse.catalogue import audit
from warehouse.errors import WarehouseError
from warehouse.published import approving, history
from warehouse.published.history import Row

_COLUMNS = ("run_number", "run_id", "status", "started_at", "as_of", "segments", "approval", "error")
_SEGMENTS = f"SELECT run_id, count(*) FROM {audit.RUN_RESULTS} GROUP BY 1"


def title_of(run: Row) -> str:
    as_of = f", as of {run['as_of']}" if run["as_of"] else ""
    return f"{run['run_number']}, {run['run_id']}, published {run['published_at']:%Y-%m-%d %H:%M:%S} UTC{as_of}"


def listed(project: Project, *, brief: bool) -> Answer:
    """Oldest first. An unfinished run is still under way, or was killed and no refresh has come since."""
    # The journal comes first: a run that is published meanwhile is then in one of the two.
    runs = {run.run_id: asdict(run) for run in Journal(project.journal).runs()}
    if project.warehouse.exists() or not runs:
        with history.opened(project.warehouse) as record:
            segments = dict(record.connection.execute(_SEGMENTS).fetchall())
            approvals = record.rows(audit.APPROVALS)
            said = {
                one["run_id"]: f"{'approved' if one is approvals[-1] else 'formerly'} by {one['approved_by']}"
                for one in approvals
            }
            for run in record.rows(audit.RUNS):
                runs[run["run_id"]] = run | {
                    "started_at": run["started_at"] or run["published_at"],
                    "segments": segments.get(run["run_id"], 0) if run["status"] == "published" else None,
                    "approval": said.get(run["run_id"]),
                }

    def row(run: Row) -> tuple[object, ...]:
        if brief:
            error = (run["error"] or "").partition("\n")[0]
            run = run | {
                "started_at": f"{run['started_at']:%Y-%m-%d %H:%M:%S}",
                "error": error[:97] + "..." * (len(error) > 97),
            }
        return tuple("" if brief and run.get(name) is None else run.get(name) for name in _COLUMNS)

    return Answer(_COLUMNS, map(row, sorted(runs.values(), key=lambda run: run["started_at"])))


def approve(project: Project, name: str, by: str, comment: str | None) -> None:
    if not by.strip():
        raise UsageError("--by needs the name of whoever approves.")
    with history.opened(project.warehouse) as record:
        run = record.run(name)
        results, inputs = (record.kept(table, run) for table in (audit.RUN_RESULTS, audit.RUN_INPUTS))
    if not results:
        raise WarehouseError(f"Run {run['run_id']} has no segment, so there is nothing to approve.")
    approving.approve(project.working_database, project.warehouse, run["run_id"], by.strip(), clock.now(), comment)
    print(
        printable(f"marts.approved_downturn_lgd now serves run {run['run_number']}, {run['run_id']}, approved by {by}.")
    )
    cautions = {
        "input file(s) are synthetic": sum(file["synthetic"] for file in inputs),
        "segment(s) rest on a placeholder": sum(row["long_run_source"] == "placeholder" for row in results),
        "segment(s) have no value": sum(row["downturn_lgd"] is None for row in results),
    }
    for what, count in cautions.items():
        if count:
            print(f"Warning: {count} {what}.")
