"""Warnings about a segment whose data can be used, but may not mean what the user thinks."""

import re
import unicodedata
from collections.abc import Iterator
from datetime import date

import polars as pl

from lgd_models.loss_rates import spans_a_cycle
from lgd_models.notes import Note, year_list
from pipelines.clock import today
from pipelines.errors import some

# Basel II asks for five years of LGD data in retail (paragraph 473) and seven otherwise (472).
_SHORT_HISTORY = 7
_HIGH_DEFAULT_RATE = 0.3
# At this many expected defaults, a span with none is a gap in the records rather than luck.
_SURELY_SOME_DEFAULTS = 12
# Defaults may all be dated at a quarter's end.
_SHORTEST_GAP_DAYS = 93
_OF_ANCHORS = {
    "placeholder": "The long-run LGD is a placeholder, which the result mostly repeats: set [loss_rates.long_run_lgd].",
    "assumption": Note("The long-run LGD is the assumption in lgd.toml, which the result mostly repeats."),
    "loss_given_charge_off": Note(
        "The long-run LGD is the filings' loss given charge-off, which the result mostly repeats. "
        "It is undiscounted, and leaves out costs and the defaults that cure."
    ),
    "mapped": Note("The long-run LGD is that of the segments mapped to this one, which the result mostly repeats."),
}
_OF_MEASURES = {
    "implied_market": "Implied market LGD is a point-in-time figure with a risk premium in it, and no measured loss. "
    "It is the spread over the PD, so an error in the PD moves it the other way, and hides a downturn.",
    "implied_historical": "Implied historical LGD is undiscounted, and a year's losses come partly from earlier "
    "defaults, so it lags a downturn.",
}


def of_coverage(cases: pl.DataFrame, book: pl.DataFrame) -> Iterator[str]:
    """A book that starts before the default records, or ends after them, would give years too few defaults."""
    first, last, until = cases.select(
        first=pl.col("default_date").min(), last=pl.col("default_date").max(), until=pl.col("records_until").max()
    ).row(0)

    def span(start: date, end: date) -> tuple[float, int]:
        """The book's obligor-days and days between two dates."""
        overlap = pl.min_horizontal(pl.date("year", 12, 31), end) - pl.max_horizontal(pl.date("year", 1, 1), start)
        days = overlap.dt.total_days().clip(lower_bound=0)
        at_risk, length = book.select(at_risk=(days * pl.col("obligors")).sum(), length=days.sum()).row(0)
        return at_risk, length

    covered, _ = span(first, last)
    defaults = cases.filter(pl.col("default_date").dt.year().is_in(book["year"].to_list())).height
    for (at_risk, days), where in ((span(date.min, first), f"before {first}"), (span(last, until), f"after {last}")):
        if covered and days > _SHORTEST_GAP_DAYS and defaults * at_risk / covered > _SURELY_SOME_DEFAULTS:
            yield (
                f"The book covers {days:,} days {where} without a default. If the default records do not, "
                "take those years out of the book: the factor models count them in full."
            )


def of_history(years: pl.DataFrame, long_run_source: object) -> Iterator[str]:
    """From one segment's annual history."""
    basis, rate = years["lgd_basis"][0], pl.col("default_rate")
    if basis == "anchored":
        yield _OF_ANCHORS[str(long_run_source)]
        whole = years.filter(~pl.col("part_year"))["year"]
        if not spans_a_cycle(whole):
            held = f"only {year_list(whole)}" if whole.len() else "no whole year"
            yield (
                f"The series has {held}, too little of a credit cycle to trust the uplift. "
                "For more, set [downloads] call_reports_from or fdic_banks."
            )
        return
    if basis == "collateral_proxy":
        yield Note(f"{years['source'][0]}.")
    if basis in _OF_MEASURES:
        yield Note(_OF_MEASURES[basis])
    if (count := years["lgd"].count()) < _SHORT_HISTORY:
        yield f"Only {count} year(s) have an LGD, which may hold no downturn. Add earlier years if you can."
    if basis in ("workout", "market") and not years["obligors"].count():
        yield "There is no book, so no default rates and no factor model. Add a book table."
    elif (unrated := years.filter(rate.is_null(), pl.col("lgd").is_not_null())).height:
        yield Note(f"The factor models leave out {year_list(unrated['year'])}, for want of a default rate.")
    if basis == "reported" and (gaps := years.filter(rate > 0, pl.col("lgd").is_null())).height:
        yield f"The long-run LGD leaves out {year_list(gaps['year'])}, for want of an LGD. Fill it in."
    if basis == "reported" and (odd := years.filter(rate == 0, pl.col("lgd").is_not_null())).height:
        yield f"There is an LGD but a zero default rate in {year_list(odd['year'])}. If it is a filler, remove it."
    if basis == "reported" and (unfinished := years.filter(pl.col("year") >= today().year)).height:
        named = year_list(unfinished["year"])
        yield f"The annual table's {named} counts as a whole year, but is not over. Take it out until then."
    expected = pl.col("obligors") * rate.filter(rate > 0).median()
    if (empty := years.filter(rate == 0, ~pl.col("part_year"), expected > _SURELY_SOME_DEFAULTS)).height:
        yield f"The book has no defaults at all in {year_list(empty['year'])}. Add any records that are missing."
    if years.select(rate.mean() > _HIGH_DEFAULT_RATE).item():
        yield f"The mean default rate is above {_HIGH_DEFAULT_RATE:.0%}. Rates are fractions: 0.5% is 0.005."


def of_portfolios(segments: pl.DataFrame) -> Iterator[tuple[str, str, str]]:
    """Each with its portfolio and product."""
    simulated = segments.filter("synthetic").group_by("portfolio").agg(others=pl.col("product").sort())
    real = segments.filter(~pl.col("synthetic")).join(simulated, on="portfolio", maintain_order="left")
    for portfolio, product, others in real.select("portfolio", "product", "others").iter_rows():
        yield (
            f"Its portfolio has synthetic data for {some(others)}, which can move its figures through the end of the "
            "records, indirect costs and the portfolio's methods. Remove those files, or give them another portfolio.",
            portfolio,
            product,
        )


def of_names(segments: pl.DataFrame) -> Iterator[tuple[str, str, str]]:
    """Each with its portfolio and product."""
    seen: dict[str, str] = {}
    for portfolio, product in segments.select("portfolio", "product").iter_rows():
        name = f"{portfolio} / {product}"
        other = seen.setdefault(re.sub(r"[\s_.\-]", "", unicodedata.normalize("NFKC", name).casefold()), name)
        if other != name:
            yield (
                f"'{name}' and '{other}' differ only in spelling, and are two segments. Spell them alike.",
                portfolio,
                product,
            )
