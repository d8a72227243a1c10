"""The parts of a chart's plain JSON specification for plotly.js. report.js adds what all charts share."""

import html
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

Spec: TypeAlias = dict[str, Any]

# Okabe and Ito's colours. Series also differ by dash or symbol, for print without colour.
BLUE, ORANGE, GREEN, PURPLE, SKY, RED = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
INK, GREY, SHADE = "#1F2933", "#7B8794", "rgba(123,135,148,0.2)"
STYLES = (
    (BLUE, "solid", "circle"),
    (RED, "dash", "square"),
    (GREEN, "dot", "diamond"),
    (PURPLE, "dashdot", "triangle-up"),
    (INK, "longdash", "x"),
)
_LABEL_WIDTH = 29


@dataclass(frozen=True, slots=True)
class Chart:
    """Without data, the caption says why there is nothing to draw."""

    kind: str
    title: str
    caption: str
    data: Sequence[Spec] = ()
    layout: Spec = field(default_factory=dict)
    height: int = 340


def plain(text: str) -> str:
    """plotly.js reads tags, entities and $TeX$ in any text. Users' text goes through this, never into a template."""
    return html.escape(text, quote=False).replace("$", "&#36;")


def rounded(values: Iterable[float]) -> list[float]:
    """For computed curves. The warehouse's own figures go in as they are."""
    return [float(f"{value:.5g}") for value in values]


def axis(title: str, **more: object) -> Spec:
    return {"title": {"text": title}, **more}


def percent_axis(title: str, **more: object) -> Spec:
    return axis(title, tickformat=",.3~%", hoverformat=",.2%", **more)


def rows_axis(labels: Sequence[str]) -> Spec:
    """Rows 0, 1, ... from the top. They are numbered, so that no name is taken for a number, a date or its twin."""
    lines = (textwrap.wrap(label, _LABEL_WIDTH, max_lines=2, placeholder="…") for label in labels)
    return {
        "tickvals": list(range(len(labels))),
        "ticktext": ["<br>".join(map(plain, parts)) for parts in lines],
        "range": [len(labels) - 0.5, -0.5],
        "zeroline": False,
    }


def rows_height(rows: int, each: int) -> int:
    return max(120 + each * rows, 220)


def stacked(x: Spec, upper: Spec, lower: Spec) -> Spec:
    """Two panels over one horizontal axis. Traces of the lower one take yaxis y2."""
    return {
        "xaxis": {**x, "anchor": "y2"},
        "yaxis": {**upper, "domain": [0.54, 1]},
        "yaxis2": {**lower, "domain": [0, 0.46]},
    }


def line(name: str, x: Iterable[object], y: Iterable[object], colour: str, dash: str = "solid", **more: object) -> Spec:
    style = {"color": colour, "dash": dash, "width": 2}
    return {"name": plain(name), "x": list(x), "y": list(y), "mode": "lines", "line": style, **more}


def dots(
    name: str, x: Iterable[object], y: Iterable[object], colour: str, symbol: object = "circle", **more: object
) -> Spec:
    style = {"color": colour, "symbol": symbol, "size": 8}
    return {"name": plain(name), "x": list(x), "y": list(y), "mode": "markers", "marker": style, **more}


def bars(name: str, values: Sequence[float | None], colour: object, **more: object) -> Spec:
    """Horizontal, on a `rows_axis`."""
    return {
        "type": "bar",
        "orientation": "h",
        "name": plain(name),
        "x": list(values),
        "y": list(range(len(values))),
        "marker": {"color": colour},
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "x+name",
        **more,
    }


def upright(x: float, colour: str, dash: str, name: str) -> Spec:
    """A vertical line over the whole chart, with an entry in the legend."""
    style = {"color": colour, "dash": dash, "width": 1.5}
    place = {"x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1}
    return {"type": "line", **place, "line": style, "name": plain(name), "showlegend": True, "layer": "below"}
