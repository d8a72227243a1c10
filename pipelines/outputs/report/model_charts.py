"""Charts of a segment's through-the-cycle two-factor model (Rösch and Scheule 2008)."""

from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np

from pipelines.outputs.report import charts, curves, wording
from pipelines.outputs.report.charts import Chart, Spec
from pipelines.outputs.report.curves import TwoFactor
from pipelines.outputs.report.snapshot import Segment
from warehouse.published.history import Row

_MODEL = "rosch_scheule"
_DRAWN = (
    *("expected_lgd", "value_at_risk", "value_at_risk_uncorrelated"),
    *("unexpected_loss", "unexpected_loss_uncorrelated"),
)


def fitted(segment: Segment) -> tuple[TwoFactor, Row] | None:
    """The model, with its row of marts.loss_distribution."""
    estimates = {row["parameter"]: row["estimate"] for row in segment.parameters if row["model"] == _MODEL}
    values = {field.name: estimates.get(field.name) for field in fields(TwoFactor)}
    known = {name: value for name, value in values.items() if value is not None}
    if known != values or not segment.losses or any(segment.losses[0][name] is None for name in _DRAWN):
        return None
    return TwoFactor(**known), segment.losses[0]


def objection(segment: Segment) -> str:
    """A sentence for every chart of a fit that a regime may not choose."""
    for row in segment.methods:
        if row["method"] == _MODEL and not row["usable"]:
            return f" This fit is not usable: {wording.sentence(row['note'] or 'see the table of methods')}"
    return ""


def of_segment(segment: Segment, confidence: float) -> Iterator[Chart]:
    if (found := fitted(segment)) is None:
        why = next((row["note"] for row in segment.losses if row["note"]), "it has no estimates")
        yield Chart("factor", "Factor model and loss distribution", f"There is no Rösch-Scheule fit: {why}.")
        return
    model, losses = found
    doubt = objection(segment)
    for chart in (_factor(model, losses, confidence), _losses(model, losses, confidence), _capital(segment, losses)):
        yield replace(chart, title=chart.title + (" (fit not usable)" if doubt else ""), caption=chart.caption + doubt)


def _factor(model: TwoFactor, losses: Row, confidence: float) -> Chart:
    z = curves.stress(confidence)
    factor = np.linspace(min(-3, z), max(4, z + 0.5), 36)
    x = charts.rounded(factor)
    hidden: Spec = {"showlegend": False}
    data = [
        charts.line("Conditional LGD", x, charts.rounded(model.conditional_lgd(factor)), charts.BLUE, **hidden),
        charts.line("CPD", x, charts.rounded(model.conditional_pd(factor)), charts.RED, yaxis="y2", **hidden),
        charts.dots("Downturn LGD", [z], [losses["downturn_lgd"]], charts.BLUE, **hidden),
        charts.dots("Stressed PD", [z], [losses["conditional_pd"]], charts.RED, yaxis="y2", **hidden),
    ]
    layout = charts.stacked(
        charts.axis("Factor (standard deviations; high is bad)", hoverformat=".2f", zeroline=False),
        charts.percent_axis("Conditional LGD (%)"),
        charts.percent_axis("CPD (%)", rangemode="tozero"),
    )
    level = wording.level(confidence)
    layout |= {"shapes": [charts.upright(z, charts.INK, "dash", f"{level} quantile")], "showlegend": True}
    caption = (
        f"At the {level} quantile the model's LGD is {wording.percent(losses['downturn_lgd'])} and its PD "
        f"{wording.percent(losses['conditional_pd'])}, against plain means over years of "
        f"{wording.percent(losses['expected_lgd'])} and {wording.percent(losses['pd'])}."
    )
    return Chart("factor", "Conditional LGD and PD (CPD) against the factor", caption, data, layout, 360)


def _losses(model: TwoFactor, losses: Row, confidence: float) -> Chart:
    tail, level = 1 - confidence, wording.level(confidence)
    at_risk = [losses["value_at_risk"], losses["value_at_risk_uncorrelated"]]
    levels = np.linspace(0, 1.4 * max(at_risk), 45)
    data = [
        charts.line(name, charts.rounded(levels), charts.rounded(one.exceedance(levels)), colour, dash)
        for name, one, colour, dash in (
            (f"With correlation, ρ = {model.rho:.2f}", model, charts.BLUE, "solid"),
            ("Without", replace(model, rho=0), charts.ORANGE, "dash"),
        )
    ]
    data.append(charts.dots(f"Value at risk, {level}", at_risk, [tail, tail], charts.INK, "diamond"))
    chance = charts.percent_axis("Chance of a greater loss (log scale)", type="log", dtick=1)
    layout = {
        "xaxis": charts.percent_axis("Yearly loss (% of exposure)"),
        "yaxis": chance | {"range": [float(np.log10(tail)) - 1, 0.1], "tickformat": ".1~p", "hoverformat": ".2p"},
    }
    caption = (
        f"For a large portfolio. Value at risk is {wording.percent(at_risk[0], 2)} with PD-LGD correlation and "
        f"{wording.percent(at_risk[1], 2)} without; expected loss is {wording.percent(losses['expected_loss'], 2)} "
        f"and {wording.percent(losses['expected_loss_uncorrelated'], 2)}."
    )
    return Chart("losses", "Loss distribution", caption, data, layout, 360)


def _capital(segment: Segment, losses: Row) -> Chart:
    figures = [
        ("Economic, with correlation", losses["unexpected_loss"], charts.BLUE),
        ("Economic, without", losses["unexpected_loss_uncorrelated"], charts.ORANGE),
        *(("IRB K, at the final LGD", row["k"], charts.GREY) for row in segment.capital if row["k"] is not None),
    ]
    labels, values, colours = zip(*figures, strict=True)
    data = charts.bars("Capital", values, colours, text=[wording.percent(value, 2) for value in values])
    layout = {
        "xaxis": charts.percent_axis("Capital (% of exposure)", range=[min(0, *values), 1.3 * max(values) or 1]),
        "yaxis": charts.rows_axis(labels),
    }
    caption = [
        "Economic capital is value at risk less expected loss, at the model's correlation and its PD of "
        f"{wording.percent(losses['pd'], 2)}."
    ]
    for row in segment.capital:
        caption.append(
            "K is always at 99.9%, with Basel's correlation, any maturity adjustment and a mean PD of "
            f"{wording.percent(row['pd'], 2)}" + (f"; {wording.sentence(row['note'])}" if row["note"] else ".")
        )
    return Chart("capital", "Economic beside IRB capital", " ".join(caption), [data], layout, 240)
