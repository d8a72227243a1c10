"""Each segment's labels and long-run LGD."""

import difflib
import statistics
from collections import defaultdict
from contextlib import suppress
from typing import Any

import polars as pl

from lgd_models import NotEstimableError, history
from lgd_models.downturn import Terms
from lgd_models.notes import Note
from pipelines import clock
from pipelines.assets.by_segment import BySegment, key_of
from pipelines.assets.history import caveats
from pipelines.assets.history.segment_terms import public_segment, terms_of
from pipelines.assets.public import anchored
from pipelines.assets.table_asset import CLOCK, Some, Step, table_asset
from pipelines.errors import InputError, Place
from warehouse import frames
from warehouse.catalogue import capital, core
from warehouse.catalogue.fields import SEGMENT_KEY, pair_of


@table_asset(
    core.SEGMENTS,
    annual_history=core.ANNUAL_HISTORY,
    exposures=Some(capital.ALL_EXPOSURES, columns=(*SEGMENT_KEY, "asset_class"), distinct=True),
    rates=anchored.RATES,
)
def segments(step: Step, annual_history: pl.DataFrame, exposures: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    histories, classes = list(BySegment(annual_history)), BySegment(exposures)
    records = [_described(step, segment, years, classes[segment]["asset_class"]) for segment, years in histories]
    mapped = _mapped(step, records)
    if (annual_history["year"] >= clock.today().year).any():
        step.looked_at.add(CLOCK)
    for record, (segment, years) in zip(records, histories, strict=True):
        if record["lgd_basis"] == "anchored":
            record |= _anchor(step, rates, segment, mapped.get(pair_of(segment), []))
        step.warn_of(caveats.of_history(years, record["long_run_source"]), **segment)
    rows = frames.from_records(core.SEGMENTS, records)
    _refuse_unknown_segments(step, pl.concat(table.select(SEGMENT_KEY).unique() for table in (rows, exposures)))
    for warning in (*caveats.of_names(rows), *caveats.of_portfolios(rows)):
        step.warn(*warning)
    return rows


def _refuse_unknown_segments(step: Step, segments: pl.DataFrame) -> None:
    """A misspelt name would lose an override or a floor without a word."""
    known = [".".join(key) for key in segments.sort(SEGMENT_KEY).iter_rows()]
    for name in (f"{portfolio}.{product}" for portfolio, own in step.settings.segments.items() for product in own):
        if name in known:
            continue
        if step.as_of:
            step.warn(Note(f"[segments.{name}] is not used: there is no such segment as of {step.as_of}."))
            continue
        nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)
        remedy = f"Did you mean {nearest[0]}?" if nearest else "Add its files to the inbox, or remove the section."
        raise InputError.at(Place("lgd.toml"), f"[segments.{name}] names no segment", remedy)


def _terms(step: Step, segment: dict[str, str], classes: pl.Series) -> Terms:
    """Where every exposure states a class, the segment takes the one with the lowest floor."""
    own, regime = step.settings.of(**segment), step.settings.regime
    if own.asset_class and classes.count() and own.asset_class not in classes:
        listed = ", ".join(classes.drop_nulls().sort())
        step.warn(
            f"Its floor is that of {own.asset_class}, as set, but its exposures are {listed}. Correct one of them.",
            **segment,
        )
    options = [terms_of(step.settings, segment, name) for name in ([] if classes.has_nulls() else classes.sort())]
    return min(options, key=lambda terms: terms.lgd_floor(regime), default=terms_of(step.settings, segment))


def _described(step: Step, segment: dict[str, str], years: pl.DataFrame, classes: pl.Series) -> dict[str, Any]:
    # A product in its first year has more defaults than obligors, which no average reads.
    terms, years = _terms(step, segment, classes), years.drop("obligors")
    record = {
        **segment,
        **{name: years[name][0] for name in ("lgd_basis", "synthetic", "source")},
        "first_year": years["year"].min(),
        "last_year": years["year"].max(),
        "lgd_years": years["lgd"].count(),
        **{name: years[name].sum() if years[name].count() else None for name in ("defaults", "open_defaults")},
        "closed_only_lgd": _closed_only(years),
        "long_run_source": "history",
        "long_run_default_rate": history.long_run_default_rate(years),
        "asset_class": terms.class_used,
        "asset_class_stated": terms.asset_class is not None,
    }
    try:
        record["long_run_lgd"] = history.long_run_lgd(years)
    except NotEstimableError as error:
        return record | {"note": f"no long-run LGD: {error}"}
    with suppress(NotEstimableError):
        record["long_run_error"] = history.long_run_error(years)
    return record


def _mapped(step: Step, records: list[dict[str, Any]]) -> dict[tuple[str, str], list[dict[str, Any]]]:
    """By public segment, those that are mapped to it and have a long-run LGD."""
    public = [key_of(record) for record in records if record["lgd_basis"] == "anchored"]
    found = defaultdict(list)
    for record in records:
        if (target := public_segment(step.settings, record)) and target not in public:
            step.warn(
                f"Its public product, {' / '.join(target.values())}, has no series here. "
                "Refresh without --offline, or add them to the inbox.",
                **key_of(record),
            )
        elif target and "long_run_lgd" in record:
            found[pair_of(target)].append(record)
    return found


def _anchor(
    step: Step, rates: pl.DataFrame, segment: dict[str, str], mapped: list[dict[str, Any]]
) -> dict[str, object]:
    if not mapped:
        return anchored.long_run(step, rates, *pair_of(segment))
    counts = [record["defaults"] for record in mapped]
    lgd = statistics.fmean([record["long_run_lgd"] for record in mapped], counts if all(counts) else None)
    names = " and ".join(f"{record['portfolio']} / {record['product']} ({record['lgd_basis']})" for record in mapped)
    weights = "" if len(mapped) == 1 else ", weighted by defaults" if all(counts) else ", weighted alike"
    return {"long_run_lgd": lgd, "long_run_source": "mapped", "note": f"the long-run LGD is that of {names}{weights}"}


def _closed_only(years: pl.DataFrame) -> float | None:
    closed = years.select("year", defaults=pl.col("defaults") - pl.col("open_defaults"), lgd="closed_only_lgd")
    return history.long_run_lgd(closed) if closed["lgd"].count() else None
