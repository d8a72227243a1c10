"""A synthetic retail bank of any size, on which every workout rule has something to do."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq

FLOWS_EACH = 20
RATE = 0.05
_PRODUCTS = ("auto", "credit_card", "personal", "residential")
_FIRST_YEAR, _YEARS = 2005, 20
_FIRST_DAY, _LAST_DAY = 12784, 20088
_AT_ONCE = 100_000


def write(folder: Path, defaults: int, suffix: str = "parquet", *, by_date: bool = False) -> None:
    """defaults, cash_flows and book.csv. Flows are by facility, or `by_date` within each 100,000 defaults."""
    folder.mkdir(parents=True, exist_ok=True)
    cycle = np.random.default_rng(0).standard_normal(_YEARS)
    for at, name in enumerate(("defaults", "cash_flows")):
        batches = (_batch(first, min(_AT_ONCE, defaults - first), cycle)[at] for first in range(0, defaults, _AT_ONCE))
        ordered = (rows.sort("date", maintain_order=True) if by_date and at else rows for rows in batches)
        _write(folder / f"{name}.{suffix}", ordered)
    years = pl.DataFrame({"year": range(_FIRST_YEAR, _FIRST_YEAR + _YEARS)})
    book = pl.DataFrame({"product": _PRODUCTS}).join(years, how="cross")
    book.with_columns(obligors=defaults // 2, synthetic_demo_data=None).write_csv(folder / "book.csv")


def _write(path: Path, batches: Iterator[pl.DataFrame]) -> None:
    first = next(batches)
    if path.suffix == ".csv":
        with path.open("wb") as file:
            first.write_csv(file)
            for rows in batches:
                rows.write_csv(file, include_header=False)
        return
    with pq.ParquetWriter(path, first.to_arrow().schema) as writer:
        writer.write_table(first.to_arrow(), row_group_size=250_000)
        for rows in batches:
            writer.write_table(rows.to_arrow(), row_group_size=250_000)


def _batch(first: int, count: int, cycle: np.ndarray) -> tuple[pl.DataFrame, pl.DataFrame]:
    random = np.random.default_rng([1, first])
    weights = np.exp(0.3 * cycle)
    year = random.choice(_YEARS, count, p=weights / weights.sum())
    start = _FIRST_DAY + (365.25 * (year + random.random(count))).astype(int)
    length, cured = random.integers(90, 1500, count), random.random(count) < 0.15
    number, product = first + np.arange(count), random.integers(len(_PRODUCTS), size=count)
    # Some cured facilities default again, a part of them soon enough to continue their first default.
    again = np.flatnonzero(cured[:-1:2] & (random.random(count // 2) < 0.3) & (start + length < _LAST_DAY - 600)[:-1:2])
    again *= 2
    number[again + 1], product[again + 1] = number[again], product[again]
    start[again + 1] = start[again] + length[again] + random.integers(30, 540, len(again))
    start = np.minimum(start, _LAST_DAY)
    is_open = start + length > _LAST_DAY
    cured &= ~is_open
    ead, grade = random.lognormal(9, 1, count).round(2), random.integers(5, size=count)
    rows = pl.DataFrame({"number": number, "start": start, "end": start + length, "cured": cured, "open": is_open})
    defaults = rows.select(
        facility_id="F" + pl.col("number").cast(pl.String).str.zfill(9),
        product=pl.Series(_PRODUCTS).gather(product),
        default_date=pl.col("start").cast(pl.Date),
        ead=ead,
        status=pl.Series(["closed", "cured", "open"]).gather(cured + 2 * is_open),
        end_date=pl.when(~pl.col("open")).then("end").cast(pl.Date),
        cure_balance=pl.when("cured").then(pl.Series((ead * 0.4).round(2))),
        grade=pl.Series(list("ABCDE")).gather(grade),
        predicted_lgd=(0.3 + 0.08 * grade).round(2),
    )
    owner, size = np.repeat(np.arange(count), FLOWS_EACH), count * FLOWS_EACH
    # A few flows come after the closing or the cure.
    span = np.minimum(length + 20, _LAST_DAY - start)
    ages = np.sort(random.random((count, FLOWS_EACH)), axis=1).ravel()
    kind = random.choice(3, size, p=[0.85, 0.12, 0.03])
    recovered = random.beta(2, 2, count) * (1.4 - 0.1 * grade - 0.08 * cycle[year])
    share = np.where(kind == 0, recovered[owner] / 17, 0.01) * 2 * random.random(size)
    flows = pl.DataFrame(
        {
            "facility_id": defaults["facility_id"].gather(owner),
            "date": pl.Series(start[owner] + (ages * span[owner]).astype(int)).cast(pl.Date),
            "kind": pl.Series(["recovery", "cost", "drawing"]).gather(kind),
            "amount": (ead[owner] * share + 0.01).round(2),
        }
    )
    return defaults, flows
