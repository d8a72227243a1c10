"""Signs that exposures were misread, from counts that add up over shards."""

from collections.abc import Iterator

import polars as pl

from lgd_models import capital
from lgd_models.downturn import Terms
from warehouse.catalogue.fields import SEGMENT_KEY

_HIGH_PD, _LONG_MATURITY, _LARGEST_SME = 0.3, 10, Terms().sales_used
_SNAPSHOT = r'(?i)"(?:(?:as[ _]?of|report(?:ing)?|snapshot)[ _]?)?(?:date|year|quarter|month|period)?":"([^"]*)"'


def counted(exposures: pl.DataFrame) -> pl.DataFrame:
    """By segment, file and grade, and by the date that a further column may give."""
    pd, kind = pl.col("pd"), pl.col("asset_class")
    maturity = pl.when(~kind.is_in(capital.RETAIL).fill_null(False)).then("maturity")
    counts = {
        "unnamed": pl.col("facility_id").is_null(),
        "performing": pd < 1,
        "high_pd": pd.is_between(_HIGH_PD, 1, closed="none"),
        "with_currency": pl.col("currency").is_not_null(),
        "without_currency": pl.col("currency").is_null(),
        "with_maturity": maturity.is_not_null(),
        "long": maturity > _LONG_MATURITY,
        "large": (kind == "sme") & (pl.col("sales") > _LARGEST_SME),
    }
    key, date = [*SEGMENT_KEY, "file_name", "grade"], pl.col("drivers").str.extract(_SNAPSHOT)
    return exposures.select(*key, date=date, **counts).group_by(*key, "date").sum()


def of_segment(counts: pl.DataFrame) -> Iterator[str]:
    """From its rows of `counted`."""
    total = counts.sum().row(0, named=True)
    if total["unnamed"] and len(files := sorted(set(counts["file_name"]))) > 1:
        yield f"The exposures in {', '.join(files)} are added up. If they are snapshots, keep one."
    if total["unnamed"] and counts["date"].drop_nulls().n_unique() > 1:
        yield "The exposures have several dates, and are added up. If they are snapshots, keep one."
    if 2 * total["high_pd"] >= total["performing"] > 0:
        yield f"Most exposures have a PD above {_HIGH_PD:.0%}. PDs are fractions: 0.5% is 0.005."
    if total["with_currency"] and (blank := total["without_currency"]):
        yield f"{blank:,} exposure(s) state no currency, and are added to those that do. Fill it in."
    if 2 * total["long"] >= total["with_maturity"] > 0:
        yield (
            f"Most maturities are above {_LONG_MATURITY}, and count as 5 years outside retail. "
            "If they are in months, give them in years."
        )
    if large := total["large"]:
        yield f"{large:,} SME(s) have sales above {_LARGEST_SME:g}m, and count as corporates. Sales are in millions."
