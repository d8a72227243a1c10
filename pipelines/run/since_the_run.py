"""What has changed in a project since one of its runs, in sentences."""

import json
from collections.abc import Iterator, Mapping

from pipelines import versions
from pipelines.errors import DOWNLOADED, PULLED, InputError, encodable
from pipelines.ingest import inbox
from pipelines.project import Project
from warehouse.published.history import Row


def code(run: Row) -> Iterator[str]:
    if run["code_version"] != versions.code_version():
        digest = (run["code_version"] or "no hash")[:12]
        yield f"The code is not the run's, which was release {run['package_version']}, {digest}."
    for library, then in json.loads(run["libraries"] or "{}").items():
        if (now := versions.libraries().get(library)) != then:
            yield f"{library} was {then}, and is {now or 'not installed'}."


def files(project: Project, run: Row, surveyed: Mapping[str, str]) -> Iterator[str]:
    """`surveyed` has the hash of each file that the run found and that was not hidden, whether it was read or not."""
    then = {name: sha256 for name, sha256 in surveyed.items() if not name.startswith((DOWNLOADED, PULLED))}
    try:
        now = inbox.hashes(project.inbox)
    except (OSError, InputError):
        yield "The inbox cannot be read, and may have changed since the run. The run's archived files are used."
        return
    if changed := sorted(name for name in {*then, *now} if then.get(name) != now.get(name)):
        is_elsewhere = run["inbox"] not in (None, encodable(project.inbox.resolve().as_posix()))
        what = f"differs from {run['inbox']}, which the run read," if is_elsewhere else "has changed since the run"
        yield f"The inbox {what} in {len(changed)} file(s), such as {changed[0]}. The run's archived files are used."
