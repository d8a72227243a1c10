"""Each run's OpenLineage events, one to a line, in lineage/RUN.jsonl."""

import json
import uuid
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from pipelines import clock
from pipelines.project import Project
from warehouse.archive.journal import Run
from warehouse.catalogue import BUILT_TABLES, column_sources, marts
from warehouse.files import write_atomically
from warehouse.published.history import Row
from warehouse.tables import Relation

_SPEC = "https://openlineage.io/spec"
_FACETS = {
    "ColumnLineageDatasetFacet": "1-2-0",
    "DatasetVersionDatasetFacet": "1-0-1",
    "ErrorMessageRunFacet": "1-0-1",
    "OutputStatisticsOutputDatasetFacet": "1-0-2",
    "SchemaDatasetFacet": "1-2-0",
}


def write(project: Project, run: Run, inputs: Sequence[Row] = (), tables: Sequence[Row] = ()) -> None:
    """A run that has not ended has only its START. `inputs` and `tables` are a published run's rows of the record."""
    events = [_event(project, run, "START", run.started_at)]
    if run.status == "failed":
        error = _facet(run, "ErrorMessageRunFacet", message=run.error, programmingLanguage="python")
        events.append(_event(project, run, "FAIL", clock.now(), errorMessage=error))
    elif run.published_at:
        states = {state["table_name"]: state for state in tables}
        events.append(
            _event(project, run, "COMPLETE", run.published_at)
            | {
                "inputs": [_input(run, file) for file in inputs],
                "outputs": [_output(project, run, one, states.get(str(one))) for one in (*BUILT_TABLES, *marts.VIEWS)],
            }
        )
    write_atomically(project.lineage_of(run.run_id), "".join(json.dumps(event) + "\n" for event in events))


def _producer(run: Run) -> str:
    return f"pkg:generic/downturn-lgd@{run.package_version}"


def _facet(run: Run, name: str, **fields: object) -> dict[str, object]:
    return {
        "_producer": _producer(run),
        "_schemaURL": f"{_SPEC}/facets/{_FACETS[name]}/{name}.json#/$defs/{name}",
        **fields,
    }


def _event(project: Project, run: Run, kind: str, time: datetime, **facets: object) -> dict[str, Any]:
    return {
        "eventType": kind,
        "eventTime": time.replace(tzinfo=UTC).isoformat(),
        "producer": _producer(run),
        "schemaURL": f"{_SPEC}/2-0-2/OpenLineage.json#/$defs/RunEvent",
        "run": {"runId": str(uuid.uuid5(uuid.NAMESPACE_URL, f"downturn-lgd:{run.run_id}")), "facets": facets},
        "job": {"namespace": "downturn-lgd", "name": f"{project.root.name}.refresh", "facets": {}},
        "inputs": [],
        "outputs": [],
    }


def _input(run: Run, file: Row) -> dict[str, object]:
    site, name = "file", file["origin"]
    if name.startswith(("http://", "https://")):
        scheme, _, host, *path = name.split("/")
        site, name = f"{scheme}//{host}", "/" + "/".join(path)
    version = _facet(run, "DatasetVersionDatasetFacet", datasetVersion=file["sha256"])
    return {"namespace": site, "name": name, "facets": {"version": version}}


def _output(project: Project, run: Run, relation: Relation, state: Mapping[str, Any] | None) -> dict[str, object]:
    namespace = f"duckdb://{project.warehouse.as_posix()}"
    fields = [{"name": column.name, "type": column.type} for column in relation.columns]
    version = state["data_version"] if state else run.run_id
    facets = {
        "schema": _facet(run, "SchemaDatasetFacet", fields=fields),
        "version": _facet(run, "DatasetVersionDatasetFacet", datasetVersion=version),
    }
    if sources := column_sources.by_relation().get(str(relation)):
        by_column = {
            column: {"inputFields": [{"namespace": namespace, "name": table, "field": field} for table, field in own]}
            for column, own in sources.items()
        }
        facets["columnLineage"] = _facet(run, "ColumnLineageDatasetFacet", fields=by_column)
    rows = (
        {"outputStatistics": _facet(run, "OutputStatisticsOutputDatasetFacet", rowCount=state["row_count"])}
        if state
        else {}
    )
    return {"namespace": namespace, "name": str(relation), "facets": facets, "outputFacets": rows}
