"""A bank with four products, drawn from the two-factor model of Rösch and Scheule (2008) with known parameters.

The model sets each year's default rate and mean LGD. Each default then gets its own LGD around that mean, and cash
flows whose present value gives it.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from scipy.special import ndtr

from lgd_models.rosch_scheule import PARAMETERS
from pipelines.demo.economy import YEARS, Floats
from pipelines.demo.file_forms import marked_csv

PORTFOLIO = "synthetic_bank"

_RECORDS_END = date(2025, 12, 31)
_CURE_SHARE = 0.12
_REDEFAULT_SHARE = 0.04
_CONCENTRATION = 3.0


@dataclass(frozen=True, slots=True)
class _Product:
    name: str
    gamma0: float
    omega: float
    beta0: float
    b: float
    rho: float
    obligors: int
    typical_ead: float
    discount_rate: float
    workout_days: int
    revolving: bool


_PRODUCTS = (
    _Product("commercial_industrial", -2.10, 0.24, 0.25, 0.25, 0.70, 12_000, 400_000, 0.08, 900, revolving=True),
    _Product("commercial_real_estate", -2.05, 0.28, 0.50, 0.30, 0.75, 9_000, 1_500_000, 0.08, 900, revolving=False),
    _Product("credit_card", -1.75, 0.14, -0.55, 0.10, 0.45, 8_000, 4_000, 0.12, 450, revolving=True),
    _Product("residential", -2.30, 0.22, 0.75, 0.28, 0.80, 20_000, 180_000, 0.06, 720, revolving=False),
)


def true_parameters() -> pl.DataFrame:
    rows = [(PORTFOLIO, product.name, name, getattr(product, name)) for product in _PRODUCTS for name in PARAMETERS]
    return pl.DataFrame(rows, schema=["portfolio", "product", "parameter", "true_value"], orient="row")


def files(random: np.random.Generator, factor: Floats) -> dict[str, bytes]:
    books, cases = zip(*(_simulate(random, factor, product) for product in _PRODUCTS), strict=True)
    workouts = pl.concat(cases).with_columns(facility_id=pl.int_range(1, pl.len() + 1).cast(pl.String).str.zfill(7))
    workouts = _with_drivers(random, workouts)
    index = 100 * np.exp(np.cumsum(0.02 - 0.04 * factor))
    series = {
        "series": "synthetic_house_prices",
        "date": [date(year, 12, 31) for year in YEARS],
        "value": index.round(1),
    }
    return {
        "synthetic_defaults.csv": marked_csv(_defaults(workouts)),
        "synthetic_cash_flows.csv": marked_csv(_cash_flows(workouts)),
        "synthetic_book.csv": marked_csv(pl.concat(books)),
        "synthetic_series.csv": marked_csv(pl.DataFrame(series)),
    }


def _simulate(random: np.random.Generator, factor: Floats, p: _Product) -> tuple[pl.DataFrame, pl.DataFrame]:
    obligors = (p.obligors * 1.01 ** (YEARS - YEARS.mean())).astype(np.int64)
    counts = random.binomial(obligors, ndtr((p.gamma0 + p.omega * factor) / np.sqrt(1 - p.omega**2)))
    recovery_factor = -p.rho * factor + np.sqrt(1 - p.rho**2) * random.standard_normal(YEARS.size)
    yearly_lgd = ndtr(-p.beta0 - p.b * recovery_factor)
    segment = {"portfolio": PORTFOLIO, "product": p.name}
    book = {**segment, "year": YEARS, "obligors": obligors, "exposure": obligors * p.typical_ead, "currency": "USD"}

    year, mean, n = np.repeat(YEARS, counts), np.repeat(yearly_lgd, counts), int(counts.sum())
    # A cure loses nothing, so the others lose more, and the year keeps its mean.
    cure_share = np.minimum(_CURE_SHARE, (1 - mean) / 2)
    cured, mean_loss = random.random(n) < cure_share, mean / (1 - cure_share)
    drawn = random.random(n) < 0.2 * p.revolving
    cases = pl.DataFrame(
        {
            **segment,
            "year": year,
            "day": random.integers(0, 365, n),
            "ead": (p.typical_ead * random.lognormal(-0.32, 0.8, n)).round(2),
            "discount_rate": p.discount_rate,
            "cured": cured,
            "redefaults": ~cured & (random.random(n) < _REDEFAULT_SHARE),
            "lgd": np.where(cured, 0, random.beta(_CONCENTRATION * mean_loss, _CONCENTRATION * (1 - mean_loss))),
            "days": np.where(cured, random.integers(60, 240, n), random.integers(200, p.workout_days, n)),
            "cost_share": np.where(cured, 0, random.uniform(0.005, 0.04, n)),
            "drawing_share": np.where(~cured & drawn, random.uniform(0.01, 0.08, n), 0),
            "early_share": random.uniform(0.1, 0.5, n),
        }
    ).with_columns(default_date=pl.date("year", 1, 1) + pl.duration(days="day"))
    return pl.DataFrame(book), cases


def _with_drivers(random: np.random.Generator, cases: pl.DataFrame) -> pl.DataFrame:
    """Noisy signals of each default's LGD. A grade predicts its mean in the first half of the years."""
    lgd, secured = pl.col("lgd"), pl.col("product").is_in(["commercial_real_estate", "residential"])
    signal, valuation = (pl.Series(random.standard_normal(cases.height)) for _ in range(2))
    score = lgd - lgd.mean().over("product") + 0.5 * signal
    grade = sum((score > step for step in (-0.5, -0.15, 0.15, 0.5)), start=pl.lit(1))
    early = lgd.filter(pl.col("year") < YEARS.mean())
    return cases.with_columns(
        grade=pl.format("L{}", grade),
        collateral_value=pl.when(secured).then((pl.col("ead") * (1.3 - 0.7 * lgd) * (0.25 * valuation).exp()).round()),
    ).with_columns(predicted_lgd=early.mean().over("product", "grade").round(2))


def _after(days: pl.Expr | int) -> pl.Expr:
    return pl.col("default_date") + pl.duration(days=days)


def _future_value(share: pl.Expr, days: pl.Expr) -> pl.Expr:
    return (share * pl.col("ead") * (1 + pl.col("discount_rate")) ** (days / 365)).round(2)


def _defaults(cases: pl.DataFrame) -> pl.DataFrame:
    end, cured = _after(pl.col("days")), pl.col("cured")
    status = (
        pl.when(cured).then(pl.lit("cured")).when(end > _RECORDS_END).then(pl.lit("open")).otherwise(pl.lit("closed"))
    )
    last_spells = cases.with_columns(
        default_date=pl.when("redefaults").then(_after(150)).otherwise("default_date"),
        status=status,
        end_date=pl.when(end <= _RECORDS_END).then(end),
        cure_balance=pl.when(cured).then(_future_value(pl.lit(1), pl.col("days"))),
    )
    # These cure after two months and default again three months later, which makes one default.
    false_cures = cases.filter("redefaults").with_columns(
        status=pl.lit("cured"), end_date=_after(60), cure_balance="ead"
    )
    columns = ["facility_id", "portfolio", "product", "default_date", "ead", "status", "end_date", "cure_balance"]
    columns += ["discount_rate", "grade", "predicted_lgd", "collateral_value"]
    spells = pl.concat([last_spells, false_cures]).select(*columns, currency=pl.lit("USD"))
    return spells.sort("default_date", "facility_id")


def _cash_flows(cases: pl.DataFrame) -> pl.DataFrame:
    days, early = pl.col("days"), pl.col("early_share")
    recovered = 1 - pl.col("lgd") + pl.col("cost_share") + pl.col("drawing_share")
    schedule = (
        ("drawing", days // 20, pl.col("drawing_share")),
        ("cost", days // 3, pl.col("cost_share")),
        ("recovery", days // 2, early * recovered),
        ("recovery", days, (1 - early) * recovered),
    )
    flows = pl.concat(
        cases.filter(~pl.col("cured")).select(
            "facility_id", date=_after(when), kind=pl.lit(kind), amount=_future_value(share, when)
        )
        for kind, when, share in schedule
    )
    return flows.filter(pl.col("amount") > 0, pl.col("date") <= _RECORDS_END).sort("date", "facility_id", "kind")
