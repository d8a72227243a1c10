"""Charts of how a final value came about, and of a portfolio's values together."""

from collections.abc import Sequence

from pipelines.outputs.report import charts, wording
from pipelines.outputs.report.charts import Chart, Spec
from pipelines.outputs.report.snapshot import Segment
from warehouse.published.history import Row

_INTERVAL_ENDS: Spec = {"mode": "lines+markers", "marker": {"symbol": "line-ns-open", "size": 7}}


def methods(segment: Segment) -> Chart:
    title, final = "Every method, before floors and margins", segment.final
    rows = [row for row in segment.methods if row["downturn_lgd"] is not None]
    if not rows:
        return Chart("methods", title, "No method gives a value. The table of methods says why.")
    kinds = [
        "Chosen" if row["method"] == final["method"] else "Usable" if row["usable"] else "Not usable" for row in rows
    ]
    ranged = [(at, row) for at, row in enumerate(rows) if None not in (row["lower"], row["upper"])]
    data = []
    if ranged:
        ends = [end for _, row in ranged for end in (row["lower"], row["upper"], None)]
        places = [place for at, _ in ranged for place in (at, at, None)]
        data.append(charts.line("95% interval", ends, places, charts.SKY, hoverinfo="x+name", **_INTERVAL_ENDS))
    for kind, colour, symbol in (
        ("Chosen", charts.RED, "diamond"),
        ("Usable", charts.BLUE, "circle"),
        ("Not usable", charts.GREY, "circle-open"),
    ):
        if own := [at for at, found in enumerate(kinds) if found == kind]:
            data.append(charts.dots(kind, [rows[at]["downturn_lgd"] for at in own], own, colour, symbol, hoverinfo="x"))
    layout = {
        "xaxis": charts.percent_axis("Downturn LGD (%)"),
        "yaxis": charts.rows_axis([wording.title(row["method"]) for row in rows]),
        "showlegend": True,
        "shapes": [
            charts.upright(final[key], charts.INK, dash, name)
            for name, key, dash in (("Long-run", "long_run_lgd", "dot"), ("Final", "downturn_lgd", "dash"))
            if final[key] is not None
        ],
    }
    caption = (
        "The regime's order, in the record of the run, decides between them. A point without a line has no interval."
    )
    return Chart("methods", title, caption, data, layout, _height(segment))


def _height(segment: Segment) -> int:
    """The methods and the steps stand side by side."""
    return max(charts.rows_height(sum(row["downturn_lgd"] is not None for row in segment.methods), 20), 340)


def steps(segment: Segment) -> Chart:
    title, final = "Steps to the final value", segment.final["downturn_lgd"]
    rows = [row for row in segment.steps if None not in (row["change"], row["lgd"])]
    if final is None or not rows:
        return Chart("steps", title, "There is no final value.")
    labels = [
        wording.title(segment.final["method"] if row["rule"] == "method" else row["rule"])
        + ("" if row["floor"] is None else f", {wording.percent(row['floor'])}")
        for row in rows
    ]
    texts = [wording.percent(rows[0]["lgd"]), *(wording.points(row["change"]) for row in rows[1:])]
    data = charts.bars(
        "LGD",
        [*(row["change"] for row in rows), final],
        [charts.GREY, *(charts.ORANGE if row["change"] >= 0 else charts.SKY for row in rows[1:]), charts.BLUE],
        base=[*(row["lgd"] - row["change"] for row in rows), 0],
        text=[*texts, wording.percent(final)],
        hoverinfo="text",
    )
    layout = {
        "xaxis": charts.percent_axis("LGD (%)", range=[0, 1.25 * max(row["lgd"] for row in rows) or 1]),
        "yaxis": charts.rows_axis([*labels, "Final downturn LGD"]),
    }
    notes = (
        f"{wording.title(row['rule'])}: {wording.sentence(row['note'])}"
        for row in segment.steps
        if row["note"] and row["note"] != segment.final["method"]
    )
    return Chart(
        "steps", title, " ".join(["Changes are in percentage points.", *notes]), [data], layout, _height(segment)
    )


def diversification(portfolio: Row) -> Chart | None:
    if None in (portfolio["dlgd1"], portfolio["dlgd2"], portfolio["diversification"]):
        return None
    values = [portfolio["dlgd2"], portfolio["dlgd1"], portfolio["dlgd1"] + portfolio["diversification"]]
    labels = ["Long-run (DLGD2)", "The portfolio's worst three years (DLGD1)", "Each product's own worst three years"]
    data = charts.bars("LGD", values, [charts.GREY, charts.BLUE, charts.SKY], text=list(map(wording.percent, values)))
    layout = {
        "xaxis": charts.percent_axis("Weighted LGD (%)", range=[0, 1.25 * max(values) or 1]),
        "yaxis": charts.rows_axis(labels),
    }
    caption = "Products seldom peak together. The gap between the last two bars is the diversification (RMA 2005)."
    return Chart("diversification", "Diversification across products", caption, [data], layout, 260)


def risk_weights(segments: Sequence[Segment]) -> Chart | None:
    """Per unit of EAD, so that currencies can stand side by side."""
    rows = [row for segment in segments for row in segment.capital if row["ead"] and row["rwa"] is not None]
    if not rows:
        return None
    series = (("Final LGD", "rwa"), ("Long-run LGD", "rwa_long_run"), ("Foundation LGD", "rwa_foundation"))
    data = [
        charts.dots(
            name,
            [None if row[key] is None else row[key] / row["ead"] for row in rows],
            range(len(rows)),
            colour,
            symbol if key == "rwa" else f"{symbol}-open",
            hoverinfo="x+name",
        )
        for (name, key), (colour, _, symbol) in zip(series, charts.STYLES, strict=False)
        if any(row[key] is not None for row in rows)
    ]
    layout = {
        "xaxis": charts.percent_axis("RWA (% of EAD)", rangemode="tozero"),
        "yaxis": charts.rows_axis([row["product"] for row in rows]),
        "showlegend": True,
    }
    caption = "Products without an exposure are left out. Retail has no foundation LGD."
    height = max(charts.rows_height(len(rows), 28), 260)
    return Chart("risk_weights", "Risk weight by product", caption, data, layout, height)
