"""Simulated tables for the three measures that need no workout."""

from datetime import date, timedelta

import numpy as np
import polars as pl
from scipy.special import ndtr

from pipelines.demo.economy import QUARTERS, YEARS, Floats, by_quarter
from pipelines.demo.file_forms import marked_csv

_PORTFOLIO = "synthetic_markets"
_ISSUERS = 900


def files(random: np.random.Generator, factor: Floats) -> dict[str, bytes]:
    book = pl.DataFrame({"product": "bonds", "year": YEARS, "obligors": _ISSUERS})
    tables = {
        "market_prices": _prices(random, factor),
        "book": book,
        "credit_spreads": _spreads(random, by_quarter(factor)),
        "loss_history": _losses(random, factor),
    }
    return {
        f"synthetic_{name}.csv": marked_csv(rows.select(pl.lit(_PORTFOLIO).alias("portfolio"), pl.all()))
        for name, rows in tables.items()
    }


def _prices(random: np.random.Generator, factor: Floats) -> pl.DataFrame:
    quotes = []
    for year, stress in zip(YEARS, factor, strict=True):
        mean = ndtr(0.1 - 0.2 * stress + 0.1 * random.standard_normal())
        for number in range(random.binomial(_ISSUERS, ndtr(-2.05 + 0.22 * stress))):
            default = date(int(year), 1, 1) + timedelta(int(random.integers(365)))
            before = random.uniform(60, 95)
            after = before * random.beta(5 * mean, 5 * (1 - mean))
            for days, price in ((-int(random.integers(1, 8)), before), (int(random.integers(24, 37)), after)):
                quotes.append((f"{year}-{number:03}", "bonds", default, default + timedelta(days), round(price, 2)))
    return pl.DataFrame(quotes, schema=["facility_id", "product", "default_date", "date", "price"], orient="row")


def _spreads(random: np.random.Generator, factor: Floats) -> pl.DataFrame:
    pd = ndtr(-2.5 + 0.2 * factor + 0.03 * random.standard_normal(factor.size))
    lgd = ndtr(0.2 * factor + 0.2 * random.standard_normal(factor.size))
    return pl.DataFrame(
        {
            "product": "banks",
            "date": [date(year, 3 * quarter, 15) for year, quarter in QUARTERS],
            "spread_bp": (20 - 10_000 * lgd * np.log1p(-pd)).round(1),
            "liquidity_premium_bp": 20,
            "pd": pd.round(6),
        }
    )


def _losses(random: np.random.Generator, factor: Floats) -> pl.DataFrame:
    pd = ndtr(-1.9 + 0.15 * factor)
    lgd = ndtr(0.1 * factor + 0.08 * random.standard_normal(factor.size))
    return pl.DataFrame({"product": "auto", "year": YEARS, "loss_rate": (pd * lgd).round(6), "pd": pd.round(6)})
