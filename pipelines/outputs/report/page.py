"""Putting the page together from the templates, the charts and plotly.js."""

import json
from collections import Counter, defaultdict
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pipelines.errors import DOWNLOADED, some
from pipelines.outputs.groups import VERDICTS
from pipelines.outputs.report import (
    history_charts,
    model_charts,
    overview,
    public_charts,
    result_charts,
    verdicts,
    wording,
)
from pipelines.outputs.report.changes import Changes
from pipelines.outputs.report.charts import Chart
from pipelines.outputs.report.snapshot import Segment, Snapshot

_TEMPLATES = Path(__file__).with_name("templates")


def render(snapshot: Snapshot, changes: Changes | None = None) -> str:
    by_portfolio = defaultdict(list)
    for segment in snapshot.segments:
        by_portfolio[segment.final["portfolio"]].append(segment)
    panels = [*public_charts.groups(snapshot.group_rates), *public_charts.filers(snapshot.filer_peaks)]
    template = _environment().get_template("report.html")
    return template.render(
        report=snapshot,
        by_portfolio=by_portfolio,
        panels=panels,
        changes=changes,
        groups={
            group: [segment for segment in snapshot.segments if segment.group == group] for group in wording.GROUPS
        },
        plotly=_plotly() if snapshot.segments or panels else "",
    )


def _segment_charts(segment: Segment, confidence: float) -> list[Chart]:
    return [
        history_charts.over_time(segment),
        history_charts.dependence(segment),
        result_charts.methods(segment),
        result_charts.steps(segment),
        *history_charts.workouts(segment),
        *model_charts.of_segment(segment, confidence),
    ]


def _specification(chart: Chart) -> Markup:
    """JSON that cannot end its script element."""
    text = json.dumps({"data": chart.data, "layout": chart.layout}, separators=(",", ":"), allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))


@cache
def _plotly() -> Markup:
    """The bundle in plotly's own package, which is not imported: that would take longer than the report."""
    found = find_spec("plotly")
    if found is None or found.origin is None:
        raise ModuleNotFoundError("The report needs the plotly package. Install downturn-lgd again.", name="plotly")
    return _verbatim(Path(found.origin).with_name("package_data") / "plotly.min.js")


def _verbatim(path: Path) -> Markup:
    return Markup(path.read_text(encoding="utf-8"))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals |= {
        "say": wording,
        "VERDICTS": VERDICTS,
        "some": some,
        "downloaded": DOWNLOADED,
        "segment_charts": _segment_charts,
        "diversification": result_charts.diversification,
        "risk_weights": result_charts.risk_weights,
        "hong_kong": public_charts.hong_kong,
        "overview": overview,
        "verdicts": verdicts,
        "counted": Counter,
        "specification": _specification,
        "style": _verbatim(_TEMPLATES / "report.css"),
        "script": _verbatim(_TEMPLATES / "report.js"),
    }
    return environment
