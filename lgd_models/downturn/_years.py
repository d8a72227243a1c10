"""Which of a history's years are good enough to rest a method on."""

import polars as pl

from lgd_models._annual import one_segment
from lgd_models._frames import with_optional

FIT_YEARS = 10
"""For a factor model."""
FEWEST_YEARS = 5
"""For a statistic of dependence."""
# The mean LGD of a year with few defaults is noisy, which inflates b and with it the downturn LGD.
_DEFAULTS_A_YEAR = 5
_MORE = {
    "obligors": pl.Int64,
    **dict.fromkeys(("lgd_std", "relative_lgd"), pl.Float64),
    **dict.fromkeys(("product", "currency", "lgd_basis"), pl.String),
}


def completed(history: pl.DataFrame) -> pl.DataFrame:
    """One segment's years, with every column that a method reads."""
    years = with_optional(history, _MORE).with_columns(
        pl.col("product").fill_null(""),
        # A product in its first year has defaults but no obligors, and so no counts to fit.
        pl.when(pl.col("obligors") != 0).then("obligors"),
    )
    return one_segment(years)


def solid(years: pl.DataFrame) -> pl.DataFrame:
    """The whole years that are not known to have too few defaults."""
    return years.filter(~years["part_year"] & (years["defaults"] >= _DEFAULTS_A_YEAR).fill_null(True))


def too_thin(years: pl.DataFrame, needed: int, used: tuple[int, ...] | None = None) -> str | None:
    """Why a method cannot rest on these years, or on those of them that it `used`."""
    rows = zip(*(years[name] for name in ("year", "part_year", "default_rate", "lgd", "defaults")), strict=True)
    defaults = [
        count
        for year, part_year, rate, lgd, count in rows
        if not part_year and None not in (rate, lgd) and (used is None or year in used)
    ]
    found = sum(count is None or count >= _DEFAULTS_A_YEAR for count in defaults)
    counted = f" from {_DEFAULTS_A_YEAR} or more defaults" * any(count is not None for count in defaults)
    return f"needs {needed} whole years with an LGD{counted}, has {found}" if found < needed else None
