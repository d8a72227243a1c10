"""Each segment's labels and long-run LGD."""

import difflib
import statistics
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import polars as pl

from lgd_models import NotEstimableError, history
from lgd_models.regimes import REGIMES
from pipelines import clock
from pipelines.assets.history import caveats
from pipelines.assets.history.segment_terms import Terms, terms_of
from pipelines.assets.public import anchored
from pipelines.assets.table_asset import CLOCK, BySegment, Some, Step, each_segment, key_of, table_asset
from pipelines.errors import InputError, Place
from pipelines.ingest.sources.observations import prefix
from pipelines.settings import Settings
from warehouse import frames
from warehouse.catalogue import capital, core
from warehouse.catalogue.fields import SEGMENT_KEY


@table_asset(
    core.SEGMENTS,
    annual_history=core.ANNUAL_HISTORY,
    exposures=Some(capital.EXPOSURES, columns=(*SEGMENT_KEY, "asset_class"), distinct=True),
)
def segments(step: Step, annual_history: pl.DataFrame, exposures: pl.DataFrame) -> pl.DataFrame:
    histories, classes = list(each_segment(annual_history)), BySegment(exposures)
    records = [_described(step, segment, years, classes[segment]["asset_class"]) for segment, years in histories]
    mapped = _mapped(step, records)
    if (annual_history["year"] >= clock.today().year).any():
        step.looked_at.add(CLOCK)
    for record, (segment, years) in zip(records, histories, strict=True):
        if record["lgd_basis"] == "anchored":
            record |= _anchor(step, segment, mapped.get((segment["portfolio"], segment["product"]), []))
        for message in caveats.of_history(years, record["long_run_source"]):
            step.warn(message, **segment)
    rows = frames.from_records(core.SEGMENTS, records)
    _refuse_unknown_segments(step, pl.concat(table.select(SEGMENT_KEY).unique() for table in (rows, exposures)))
    for warning in caveats.of_names(rows):
        step.warn(*warning)
    return rows


def _refuse_unknown_segments(step: Step, segments: pl.DataFrame) -> None:
    """A misspelt name would lose an override or a floor without a word."""
    known = [".".join(key) for key in segments.sort(SEGMENT_KEY).iter_rows()]
    for name in (f"{portfolio}.{product}" for portfolio, own in step.settings.segments.items() for product in own):
        if name in known:
            continue
        if step.as_of:
            step.warn(f"[segments.{name}] is not used: there is no such segment as of {step.as_of}.")
            continue
        nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)
        remedy = f"Did you mean {nearest[0]}?" if nearest else "Add its files to the inbox, or remove the section."
        raise InputError.at(Place("lgd.toml"), f"[segments.{name}] names no segment", remedy)


def for_models(years: pl.DataFrame) -> pl.DataFrame:
    """A product in its first year has defaults but no obligors, and so no counts to fit."""
    return years.with_columns(obligors=pl.when(pl.col("obligors") > 0).then("obligors"))


def long_run_default_rate(years: pl.DataFrame) -> float | None:
    rates = years.filter(~pl.col("part_year"))["default_rate"].drop_nulls()
    return statistics.fmean(rates) if rates.len() else None


def public_segment(settings: Settings, segment: Mapping[str, Any]) -> dict[str, str] | None:
    """The one that a segment is mapped to. Simulated data never anchor a real segment."""
    own = settings.of(**key_of(segment))
    if own.public_product is None or segment["lgd_basis"] == "anchored":
        return None
    return {"portfolio": prefix(segment["synthetic"]) + own.public_portfolio, "product": own.public_product}


def _terms(step: Step, segment: dict[str, str], classes: pl.Series) -> Terms:
    """Where every exposure states a class, the segment takes the one with the lowest floor."""
    own, regime = step.settings.of(**segment), REGIMES[step.settings.downturn.regime]
    if own.asset_class and classes.count() and own.asset_class not in classes:
        listed = ", ".join(classes.drop_nulls().sort())
        step.warn(f"Its floor is that of {own.asset_class}, as set, but its exposures are {listed}.", **segment)
    options = [terms_of(own, segment["product"], name) for name in ([] if classes.has_nulls() else classes.sort())]
    return min(options, key=lambda terms: terms.lgd_floor(regime), default=terms_of(own, segment["product"]))


def _described(step: Step, segment: dict[str, str], years: pl.DataFrame, classes: pl.Series) -> dict[str, Any]:
    terms = _terms(step, segment, classes)
    record = {
        **segment,
        **{name: years[name][0] for name in ("lgd_basis", "synthetic", "source")},
        "first_year": years["year"].min(),
        "last_year": years["year"].max(),
        "lgd_years": years["lgd"].count(),
        **{name: years[name].sum() if years[name].count() else None for name in ("defaults", "open_defaults")},
        "closed_only_lgd": _closed_only(years),
        "long_run_source": "history",
        "long_run_default_rate": long_run_default_rate(years),
        "asset_class": terms.asset_class,
        "asset_class_stated": terms.stated,
    }
    try:
        record["long_run_lgd"] = history.long_run_lgd(for_models(years))
    except NotEstimableError as error:
        return record | {"note": f"no long-run LGD: {error}"}
    with suppress(NotEstimableError):
        record["long_run_error"] = history.long_run_error(for_models(years))
    return record


def _mapped(step: Step, records: list[dict[str, Any]]) -> dict[tuple[str, ...], list[dict[str, Any]]]:
    """By public segment, those that are mapped to it and have a long-run LGD."""
    public = [key_of(record) for record in records if record["lgd_basis"] == "anchored"]
    found = defaultdict(list)
    for record in records:
        if (target := public_segment(step.settings, record)) and target not in public:
            step.warn(f"Its public product, {' / '.join(target.values())}, has no series here.", **key_of(record))
        elif target and "long_run_lgd" in record:
            found[tuple(target.values())].append(record)
    return found


def _anchor(step: Step, segment: dict[str, str], mapped: list[dict[str, Any]]) -> dict[str, object]:
    if not mapped:
        return anchored.long_run(step.settings, segment["portfolio"], segment["product"])
    counts = [record["defaults"] for record in mapped]
    lgd = statistics.fmean([record["long_run_lgd"] for record in mapped], counts if all(counts) else None)
    names = " and ".join(f"{record['portfolio']} / {record['product']} ({record['lgd_basis']})" for record in mapped)
    weights = "" if len(mapped) == 1 else ", weighted by defaults" if all(counts) else ", weighted alike"
    return {"long_run_lgd": lgd, "long_run_source": "mapped", "note": f"the long-run LGD is that of {names}{weights}"}


def _closed_only(years: pl.DataFrame) -> float | None:
    closed = years.select("year", defaults=pl.col("defaults") - pl.col("open_defaults"), lgd="closed_only_lgd")
    return history.long_run_lgd(closed) if closed["lgd"].count() else None
