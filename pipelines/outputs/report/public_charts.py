"""Charts of the public data: loss rates by product and bank, and the Hong Kong sensitivity."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pipelines.calendar_periods import quarter_name, quarters_between
from pipelines.outputs.report import charts, curves, model_charts, wording
from pipelines.outputs.report.charts import Chart, Spec
from pipelines.outputs.report.snapshot import Segment, grouped
from warehouse.catalogue.item_codes import RMA_PRODUCTS
from warehouse.published.history import Row

_STYLES = dict(zip(RMA_PRODUCTS, charts.STYLES, strict=False))
_MEASURES = {
    "nco_rate": ("Net charge-off rate", charts.percent_axis("Net charge-offs (% a year)")),
    "relative_lgd_to_mean": ("Relative LGD", charts.axis("Relative LGD (× mean)", hoverformat=".2f")),
}
_DOUBTFUL = "Hollow points are doubtful quarters: marts.loss_rates says why."


@dataclass(frozen=True, slots=True)
class Panel:
    title: str
    synthetic: bool
    charts: list[Chart]


def groups(rates: Sequence[Row]) -> Iterator[Panel]:
    for (source, entity, adjusted), rows in grouped(rates, "source", "entity", "seasonally_adjusted").items():
        title = f"{wording.title(source)}: {rows[-1]['entity_name'] or entity}"
        figures = [_by_quarter(rows, measure) for measure in _MEASURES]
        yield Panel(title + (", seasonally adjusted" if adjusted else ""), rows[0]["synthetic"], figures)


def _by_product(rows: Sequence[Row]) -> list[tuple[str, list[Row]]]:
    found = grouped(rows, "product")
    return [(product, found[product,]) for product in RMA_PRODUCTS if (product,) in found]


def _by_quarter(rows: Sequence[Row], measure: str) -> Chart:
    (name, axis), data, peaks = _MEASURES[measure], [], []
    known = [row for row in rows if row[measure] is not None]
    if not known:
        return Chart(measure, f"{name} by product", "No quarter has this figure: marts.loss_rates says why.")
    for product, own in _by_product(known):
        colour, dash, _ = _STYLES[product]
        # Every quarter has a place, so that no line bridges a gap.
        found = {row["quarter_end"]: row for row in own}
        quarters = quarters_between(min(found), max(found))
        doubtful = [at in found and found[at]["quality"] == "doubtful" for at in quarters]
        trace = charts.line(
            wording.title(product),
            [at.year + (at.month - 1.5) / 12 for at in quarters],  # the middle of the quarter
            [found[at][measure] if at in found else None for at in quarters],
            colour,
            dash,
            mode="lines+markers",
            text=[quarter_name(at) for at in quarters],
            hoverinfo="y+text+name",
            marker={
                "size": [8 if doubt else 3 for doubt in doubtful],
                "symbol": ["circle-open" if doubt else "circle" for doubt in doubtful],
                **{"opacity": 1, "line": {"width": 0}},
            },
        )
        data.append(trace)
        peak = max(own, key=lambda row: row[measure])
        doubt = " (doubtful)" if peak["quality"] == "doubtful" else ""
        peaks.append(f"{wording.title(product).lower()} {_peak(measure, peak[measure], peak['quarter_end'])}{doubt}")
    caption = f"Peaks: {'; '.join(peaks)}. " + (_DOUBTFUL if any(row["quality"] == "doubtful" for row in known) else "")
    years = [row["quarter_end"].year for row in known]
    ticks = {"dtick": 1} if max(years) - min(years) < 8 else {}
    x = charts.axis("Year, by quarter", tickformat="d", range=[min(years), max(years) + 1], **ticks)
    return Chart(measure, f"{name} by product", caption, data, {"xaxis": x, "yaxis": axis, "showlegend": True})


def _peak(measure: str, value: float, quarter: date) -> str:
    return f"{wording.percent(value, 2) if measure == 'nco_rate' else f'{value:.2f}'} in {quarter_name(quarter)}"


def filers(peaks: Sequence[Row]) -> Iterator[Panel]:
    for (source, synthetic), rows in grouped(peaks, "source", "synthetic").items():
        shown, total = rows[-1]["place"], rows[0]["all_filers"]
        which = f"the {shown} largest of {total:,} filers" if shown < total else "each filer"
        yield Panel(f"{wording.title(source)}: {which}", synthetic, [_by_filer(rows, one) for one in _MEASURES])


def _by_filer(rows: Sequence[Row], measure: str) -> Chart:
    name, axis = _MEASURES[measure]
    kind, title = f"peak_{measure}", f"{name} by bank, in its worst quarter"
    known = [row for row in rows if row[measure]]
    if not known:
        return Chart(kind, title, "No quarter has this figure: marts.loss_rates says why.")
    data = []
    for product, own in _by_product(known):
        colour, _, symbol = _STYLES[product]
        data.append(
            charts.dots(
                wording.title(product),
                [row[measure]["value"] for row in own],
                [row["place"] - 1 + 0.16 * (RMA_PRODUCTS.index(product) - 1.5) for row in own],
                colour,
                [symbol + ("-open" if row[measure]["quality"] == "doubtful" else "") for row in own],
                text=[_peak(measure, row[measure]["value"], row[measure]["quarter"]) for row in own],
                hoverinfo="text+name",
            )
        )
    names = [own[0]["entity_name"] or own[0]["entity"] for own in grouped(rows, "place").values()]
    first, last = min(row["first_quarter"] for row in rows), max(row["last_quarter"] for row in rows)
    caption = (
        f"Filings between {quarter_name(first)} and {quarter_name(last)}; banks may cover different quarters. "
        "They are ordered by their highest balances in these products. A missing point has no figure. "
    ) + (_DOUBTFUL if any(row[measure]["quality"] == "doubtful" for row in known) else "")
    layout: Spec = {"xaxis": axis | {"rangemode": "tozero"}, "yaxis": charts.rows_axis(names), "showlegend": True}
    return Chart(kind, title, caption, data, layout, charts.rows_height(len(names) + 1, 34))


def hong_kong(segment: Segment, confidence: float) -> list[Chart]:
    return [_by_devaluation(segment), _against_benchmark(segment, confidence)]


def _by_devaluation(segment: Segment) -> Chart:
    title = "LGD by the share of the price that a foreclosure realises"
    rows = [row for row in segment.sensitivity if row["model"] == "rosch_scheule"]
    if all(row["downturn_lgd"] is None for row in rows):
        return Chart("devaluation", title, "No share gives a fit. The table says why.")
    series = (("Downturn LGD", "downturn_lgd"), ("US benchmark", "benchmark_lgd"), ("Expected LGD", "expected_lgd"))
    shares = [row["devaluation"] for row in rows]
    data = [
        charts.line(name, shares, [row[key] for row in rows], colour, dash, mode="lines+markers")
        for (name, key), (colour, dash, _) in zip(series, charts.STYLES, strict=False)
    ]
    layout = {
        "xaxis": charts.percent_axis("Share realised, k (%)"),
        "yaxis": charts.percent_axis("LGD (%)", rangemode="tozero"),
    }
    caption = (
        "Through the cycle. The share is an assumption. Where the table notes clipping, the limit sways the result."
    )
    return Chart("devaluation", title, caption, data, layout, 380)


def _against_benchmark(segment: Segment, confidence: float) -> Chart:
    title = "Downturn LGD against the US benchmark, over b and ρ"
    if (found := model_charts.fitted(segment)) is None:
        return Chart("benchmark", title, "There is no Rösch-Scheule fit.")
    model, losses = found
    b = np.linspace(0, max(1, 1.2 * model.b), 41)
    data = [
        charts.line(
            f"ρ = {rho:g}",
            charts.rounded(b),
            charts.rounded(curves.downturn_lgd_given(losses["expected_lgd"], b, rho, confidence)),
            colour,
            dash,
        )
        for rho, (colour, dash, _) in zip((1, 0.5, 0.25, 0), charts.STYLES, strict=False)
    ]
    data.append(charts.line("US benchmark", [0, float(b[-1])], [losses["benchmark_lgd"]] * 2, charts.INK))
    data.append(charts.dots(f"Fitted, ρ = {model.rho:.2f}", [model.b], [losses["downturn_lgd"]], charts.INK, "diamond"))
    layout = {
        "xaxis": charts.axis("b, the volatility of recovery's probit", hoverformat=".2f"),
        "yaxis": charts.percent_axis("Downturn LGD (%)"),
    }
    caption = (
        f"At the fitted expected LGD of {wording.percent(losses['expected_lgd'])}. The benchmark, "
        f"{wording.percent(losses['benchmark_lgd'])}, ignores b and ρ, and falls short wherever a curve lies above it."
    )
    return Chart("benchmark", title, caption + model_charts.objection(segment), data, layout, 380)
