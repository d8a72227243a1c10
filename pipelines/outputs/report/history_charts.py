"""Charts of what a segment's records show."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from pipelines.outputs.report import charts, curves, wording
from pipelines.outputs.report.charts import Chart, Spec
from pipelines.outputs.report.snapshot import BINS, Segment
from warehouse.catalogue.evidence import FORMS


def _position(day: date) -> float:
    """On an axis where a year's figure stands at the middle of that year."""
    return day.year - 0.5 + (day - date(day.year, 1, 1)).days / 365.25


def _rate_name(segment: Segment) -> str:
    return "Overdue share" if segment.final["lgd_basis"] in ("anchored", "collateral_proxy") else "Default rate"


def over_time(segment: Segment) -> Chart:
    anchored, rate = segment.final["lgd_basis"] == "anchored", _rate_name(segment)
    column, name = ("relative_lgd", "Relative LGD") if anchored else ("lgd", "LGD")
    title = f"{name} and {rate.lower()} by year"
    by_year = {row["year"]: row for row in segment.history}
    if not any(row[column] is not None or row["default_rate"] is not None for row in segment.history):
        return Chart("history", title, "No year has either figure.")
    years = range(min(by_year), max(by_year) + 1)
    partial = [year for year, row in by_year.items() if row["part_year"]]
    marker = {"size": 6, "symbol": ["circle-open" if year in partial else "circle" for year in years]}
    panels = [
        (label, [by_year.get(year, {}).get(key) for year in years], colour)
        for label, key, colour in ((name, column, charts.BLUE), (rate, "default_rate", charts.RED))
        if any(row[key] is not None for row in segment.history)
    ]
    data = [
        charts.line(label, years, values, colour, mode="lines+markers", marker=marker, yaxis=panel, showlegend=False)
        for (label, values, colour), panel in zip(panels, ("y", "y2"), strict=False)
    ]
    axes = [
        charts.axis("Relative LGD (× mean)", hoverformat=".2f")
        if label == "Relative LGD"
        else charts.percent_axis(f"{label} (%)", rangemode="tozero" if label == rate else "normal")
        for label, _, _ in panels
    ]
    ends = [years[0] - 0.5, years[-1] + 0.5]
    if panels[0][0] == "LGD":
        for label, key, dash in (
            ("Long-run LGD", "long_run_lgd", "dot"),
            ("Final LGD", "downturn_lgd", "dash"),
        ):
            if segment.final[key] is not None:
                data.append(charts.line(label, ends, [segment.final[key]] * 2, charts.INK, dash))
    x = charts.axis("Year", tickformat="d", range=ends, **({"dtick": 1} if len(years) < 8 else {}))
    layout = charts.stacked(x, *axes) if len(axes) == 2 else {"xaxis": x, "yaxis": axes[0]}
    shapes: list[Spec] = [
        {
            **{"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}},
            "x0": _position(period["start_date"]),
            "x1": _position(period["end_date"] + timedelta(days=1)),
            **{"fillcolor": charts.SHADE, "name": "Downturn", "showlegend": at == 0},
        }
        for at, period in enumerate(segment.periods)
    ]
    spans = ", ".join(wording.span(period["start_date"], period["end_date"]) for period in segment.periods)
    caption = [
        f"Downturns, dated by {wording.title(segment.periods[0]['method'])}: {spans}."
        if segment.periods
        else "No downturn is dated.",
        "Relative LGD ranks years, and is not an LGD." if anchored else "",
        "" if len(panels) == 2 else f"Only the {panels[0][0]} is known.",
        "Hollow points are part years." if partial else "",
        "Recent years include projected recoveries." if any(row["open_defaults"] for row in segment.history) else "",
    ]
    return Chart("history", title, " ".join(caption), data, {**layout, "shapes": shapes, "showlegend": True}, 380)


def dependence(segment: Segment) -> Chart:
    rate = _rate_name(segment)
    title = f"Recovery against {rate.lower()}"
    years = [row for row in segment.history if not row["part_year"] and row["default_rate"] and row["lgd"] is not None]
    if not years:
        return Chart("dependence", title, "No whole year has both a default rate and an LGD.")
    rates = [row["default_rate"] for row in years]
    labels = [str(row["year"]) for row in years]
    data = [charts.dots("Year", rates, [1 - row["lgd"] for row in years], charts.GREY, text=labels, showlegend=False)]
    grid = np.linspace(min(rates), max(rates), 40)
    fits = {row["form"]: row for row in segment.regressions if None not in (row["intercept"], row["slope"])}
    for form, (colour, dash, _) in zip(FORMS, charts.STYLES, strict=False):
        if fit := fits.get(form):
            fitted = curves.fitted_recovery(form, fit["intercept"], fit["slope"], fit["curvature"], grid)
            name = form.capitalize() + ("" if fit["r_squared"] is None else f", R² {fit['r_squared']:.2f}")
            data.append(charts.line(name, charts.rounded(grid), charts.rounded(fitted), colour, dash))
    caption = ["One point for each whole year with defaults."]
    for row in segment.dependence:
        if row["kendall_tau"] is not None:
            caption.append(
                f"Kendall's τ is {row['kendall_tau']:.2f} (p-value {wording.p_value(row['kendall_p_value'])}); "
                "below zero, recoveries fall as defaults rise."
            )
        if row["note"]:
            caption.append(f"Note: {wording.sentence(row['note'])}")
    layout = {"xaxis": charts.percent_axis(f"{rate} (%)"), "yaxis": charts.percent_axis("Recovery rate, 1 - LGD (%)")}
    return Chart("dependence", title, " ".join(caption), data, layout, 380)


def workouts(segment: Segment) -> Iterator[Chart]:
    """Only a segment with cash flows has these."""
    if segment.final["lgd_basis"] == "workout":
        yield _distribution(segment)
        yield _recoveries(segment)


def _distribution(segment: Segment) -> Chart:
    title, known = "Distribution of realized LGD", [row for row in segment.bins if row["bin"] is not None]
    if not known:
        return Chart("distribution", title, "No default has an LGD.")
    width, data = 1 / BINS, []
    for name, resolved, colour in (("Resolved", True, charts.BLUE), ("Open, with a projection", False, charts.ORANGE)):
        if rows := [row for row in known if row["resolved"] == resolved]:
            bins = [row["bin"] for row in rows]
            ends = {-1: "below 0%", BINS: "above 100%"}
            data.append(
                {
                    **{"type": "bar", "name": name, "marker": {"color": colour}, "width": 0.9 * width},
                    "x": charts.rounded((at + 0.5) * width for at in bins),
                    "y": [row["defaults"] for row in rows],
                    "hovertext": [ends.get(at, f"{at * width:.0%} to {(at + 1) * width:.0%}") for at in bins],
                    "hoverinfo": "y+text+name",
                }
            )
    caption = [f"{sum(row['defaults'] for row in known):,} defaults, in bins of {100 * width:.0f} points."]
    for at, where in (
        (-1, "The bar left of 0% holds all {:,} below it."),
        (BINS, "The bar right of 100% holds all {:,} above it."),
        (None, "Another {:,} have no LGD."),
    ):
        if count := sum(row["defaults"] for row in segment.bins if row["bin"] == at):
            caption.append(where.format(count))
    layout = {
        "barmode": "stack",
        "showlegend": True,
        "xaxis": charts.percent_axis("Realized LGD (% of EAD)", range=[-0.06, 1.06]),
        "yaxis": charts.axis("Defaults", tickformat=","),
    }
    return Chart("distribution", title, " ".join(caption), data, layout)


def _recoveries(segment: Segment) -> Chart:
    title, rows = "Recovery curve", segment.recoveries
    if not rows:
        return Chart("recoveries", title, "No cash flow lies in a whole month that the records cover.")
    months, rates = [row["month"] for row in rows], [row["cumulative_recovery_rate"] for row in rows]
    data = [charts.line("Recovered", months, rates, charts.BLUE, mode="lines+markers", marker={"size": 3})]
    layout = {
        "xaxis": charts.axis("Months since default", rangemode="tozero"),
        "yaxis": charts.percent_axis("Cumulative net recovery (% of EAD)", rangemode="tozero"),
    }
    caption = (
        "Discounted, net of costs and drawings, with no projection. The first month rests on "
        f"{wording.amount(rows[0]['observed'])} defaults, and the last on {wording.amount(rows[-1]['observed'])}."
    )
    return Chart("recoveries", title, caption, data, layout)
