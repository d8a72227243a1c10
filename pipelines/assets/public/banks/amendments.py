"""Of several filings by one filer for one quarter, the one that counts."""

from collections.abc import Callable

import polars as pl

from pipelines.errors import DOWNLOADED, InputError, Place
from warehouse.catalogue import item_codes

_FILING = ["entity", "quarter_end"]


def latest(source: str, rows: pl.DataFrame, warn: Callable[[str], None]) -> pl.DataFrame:
    """One row per filer and quarter, with `amended` and `note`.

    The later submission wins, then the release that holds the latest submission, then the inbox over a download.
    """
    figures = [*item_codes.codes_of(source), "assets", "loans", "interest_income", "push_down_date"]
    rows = rows.with_columns(amended=False, note=pl.lit(None, pl.String))
    is_repeated = rows.select(_FILING).is_duplicated()
    if not is_repeated.any():
        return rows
    rows = rows.with_columns(
        release=pl.col("submitted").max().over("file_name", "part", "quarter_end"),
        in_inbox=~pl.col("file_name").str.starts_with(DOWNLOADED),
    )
    order = ["submitted", "release", "in_inbox", "file_name", "part"]
    rivals = rows.filter(is_repeated).sort(order, descending=[True, True, True, False, False], nulls_last=True)

    def first(name: str) -> pl.Expr:
        return pl.col(name).first().over(_FILING)

    if source == "fdic":
        # A reply has only the fields that were asked for, so several may complete one another.
        filled = {name: pl.col(name).first(ignore_nulls=True).over(_FILING) for name in (*figures, "name")}
        # But an older figure for the quarter must not outrank a newer one for the year.
        twins = {row[f"quarter_{name}"]: row[name] for row in item_codes.ROWS for name in item_codes.FLOWS}
        for quarterly in filter(None, twins):
            has_year = first(twins[quarterly]).is_not_null()
            filled[quarterly] = pl.when(has_year).then(first(quarterly)).otherwise(filled[quarterly])
        completed = pl.any_horizontal(first(name).is_null() & filled[name].is_not_null() for name in figures)
        rivals = rivals.with_columns(
            *(pl.coalesce(name, value) for name, value in filled.items()),
            note=pl.when(completed).then(pl.lit("fields that this reply lacks come from another")),
        )
    rivals = rivals.with_columns(
        differs=pl.any_horizontal(pl.col(name).ne_missing(first(name)) for name in figures),
        as_late=pl.all_horizontal(pl.col(name).eq_missing(first(name)) for name in ("submitted", "release")),
        winner=pl.struct(first("file_name"), first("part"), first("line")),
    )
    _settle_ties(rivals.filter("differs", "as_late"), warn)
    winners = rivals.with_columns(amended=pl.col("differs").any().over(_FILING)).unique(_FILING, keep="first")
    return pl.concat([rows.filter(~is_repeated), winners.select(rows.columns)]).drop("release", "in_inbox")


def _settle_ties(losers: pl.DataFrame, warn: Callable[[str], None]) -> None:
    for row in losers.unique("file_name", keep="first", maintain_order=True).iter_rows(named=True):
        what = f"the filing of {row['entity']} for {row['quarter_end']} differs from that in {Place.of(row['winner'])}"
        if row["in_inbox"]:
            raise InputError.at(
                Place.of(row), f"{what}, and no date tells which is the later", "Take the older out of the inbox."
            )
        warn(f"{row['file_name']}: {what}, which is used. Take that out if it is the older.")


def with_rssd_ids(fdic: pl.DataFrame, *others: pl.DataFrame) -> pl.DataFrame:
    """FDIC records that have only a certificate take the RSSD id that other filings give it, if that is one id."""
    has_id = pl.col("entity").str.contains("^(synthetic_)?[0-9]+$")
    known = (
        pl.concat([rows.select("certificate", "synthetic", "entity") for rows in (fdic, *others)])
        .filter(has_id)
        .unique()
        .unique(["certificate", "synthetic"], keep="none")
        .rename({"entity": "rssd_id"})
    )
    found = fdic.join(known, on=["certificate", "synthetic"], how="left", maintain_order="left")
    return found.with_columns(entity=pl.when(has_id).then("entity").otherwise(pl.coalesce("rssd_id", "entity"))).drop(
        "rssd_id"
    )
