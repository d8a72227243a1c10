"""Each grade's downturn LGD: the fourth level of Ren et al. (2006)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import polars as pl

from lgd_models._frames import column_mean, stable_mean
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._final import LAST_RESORTS, Final
from lgd_models.notes import joined

_FEW_DEFAULTS = 20


def rows(final: Final) -> list[dict[str, Any]]:
    """None for a segment whose defaults have no grades. The defaults without one make a row of their own."""
    evidence, cases = final.evidence, final.evidence.facilities
    if cases is None or not cases["grade"].count() or final.choice is None:
        return []
    parts = cases.partition_by("grade", as_dict=True)
    each = {key: parts[key] for key in sorted(parts, key=lambda key: (key[0] is None, key[0]))}
    found = [
        {"grade": grade, "defaults": own.height, "long_run_lgd": own.select(column_mean(pl.col("lgd"))).item()}
        for (grade,), own in each.items()
    ]
    below_one = max(final.choice.downturn_lgd, *(row["long_run_lgd"] for row in found)) < 1
    uplift = final.choice.downturn_lgd - evidence.long_run_lgd
    for row, own in zip(found, each.values(), strict=True):
        row |= _spread(final, uplift, row["long_run_lgd"], below_one=below_one)
        if evidence.edition.fits_grades:
            row |= _fitted(Final(_of_grade(evidence, own)), row["note"])
        row["note"] = joined(row["note"], own.height < _FEW_DEFAULTS and f"fewer than {_FEW_DEFAULTS} defaults")
    for higher, lower in swapped(found):
        higher["note"] = joined(higher["note"], f"above {lower['grade']} in the long run, but below it in a downturn")
    return found


def swapped(found: list[dict[str, Any]]) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """The pairs of grades that change their order, with the higher long-run LGD first. They are left as they are."""
    ranked = sorted((row for row in found if row["grade"] is not None), key=lambda row: -row["long_run_lgd"])
    for higher, lower in combinations(ranked, 2):
        if higher["long_run_lgd"] > lower["long_run_lgd"] and higher["downturn_lgd"] < lower["downturn_lgd"] - 1e-9:
            yield higher, lower


def _spread(final: Final, uplift: float, long_run: float, *, below_one: bool) -> dict[str, Any]:
    """The segment's uplift, shared among its grades by what each has left to lose; alike, where an LGD reaches 1."""
    of_segment, margins = final.evidence.long_run_lgd, final.margins
    shared = long_run + uplift * ((1 - long_run) / (1 - of_segment) if below_one else 1)
    return {
        "downturn_lgd": max(shared, final.floor),
        "method": "spread",
        "binding_rule": "regime_floor" if final.floor > shared else "spread",
        "unfloored_lgd": max(shared - margins, 0),
        "margins": min(margins, shared),
        "note": joined(
            final.floor > shared and "raised to the regime's floor",
            not below_one and "an LGD reaches 1, so every grade gets the same uplift",
        ),
    }


def _of_grade(segment: Evidence, cases: pl.DataFrame) -> Evidence:
    """Its own LGDs and counts, with the segment's default rates."""
    lgd = pl.col("lgd")
    own = cases.group_by(pl.col("year").cast(pl.Int32)).agg(
        defaults=pl.len().cast(pl.Int64), lgd=stable_mean(lgd), lgd_std=lgd.sort().std()
    )
    years = segment.years.drop("defaults", "lgd", "lgd_std").join(own, on="year", how="left", maintain_order="left")
    years = years.with_columns(pl.col("defaults").fill_null(0), obligors=None, recovery_rate=None)
    return replace(segment, years=years.cast(segment.years.schema), facilities=cases, segment=segment)


def _fitted(own: Final, of_spread: str | None) -> dict[str, Any]:
    choice, frye = own.choice, own.values["frye"]
    beside = {
        "frye_lgd": frye.downturn_lgd,
        **dict(zip(("frye_lower", "frye_upper"), frye.interval() if frye.interval else (), strict=False)),
    }
    if own.evidence.terms.override is not None:
        return beside | {"note": joined("the segment's override is spread by formula", of_spread)}
    if choice is None or (choice.method in LAST_RESORTS and not own.pinned):
        why = "no method is usable on the grade, so the segment's value is spread by formula"
        return beside | {"note": joined(why, of_spread)}
    return beside | {
        "downturn_lgd": choice.downturn_lgd,
        "method": choice.method,
        "binding_rule": choice.binding_rule,
        **dict(zip(("lower", "upper"), own.interval or (), strict=False)),
        "unfloored_lgd": own.after("long_run_floor"),
        "margins": own.margins,
        "note": joined(own.values[choice.method].remarks, own.note),
    }
