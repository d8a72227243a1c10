"""Each segment's IRB capital under the final, the long-run and the foundation LGD, and under every method."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from operator import mul

import polars as pl

from lgd_models.exposures import totals
from lgd_models.notes import Note, joined
from lgd_models.regimes import Regime
from pipelines.assets.by_segment import BySegment
from pipelines.assets.table_asset import Step, pieces_of, table_asset
from warehouse import frames
from warehouse.catalogue import capital, results
from warehouse.catalogue.fields import SEGMENT_KEY, pair_of
from warehouse.working.pieces import Pieces

_OF_FLOORS = ("LGD is raised", "lower floor")
_LABELS = ("currency", "asset_class", "exposure_source", "synthetic", "note")
_FIGURES = ("ead", "pd", "lgd", "elbe", "k_per_lgd", "lgd_from", "long_run_lgd", "foundation_lgd")
_MEANS = ("pd", "lgd", "k")


@dataclass(frozen=True, slots=True)
class _Part:
    """A segment's exposures in one shard."""

    rows: int
    labels: dict[str, list[str]]
    """The values that each of `_LABELS` has."""
    defaulted_ead: float
    lacks_long_run: bool
    totals: dict[str, dict[str, float | None]]


@table_asset(
    capital.BY_LGD,
    exposures=pieces_of(capital.BY_EXPOSURE, for_workers=False),
    estimates=results.DOWNTURN_LGD_BY_METHOD,
)
def capital_by_lgd(step: Step, exposures: Pieces, estimates: pl.DataFrame) -> pl.DataFrame:
    methods, summed = BySegment(estimates), partial(_part, step.settings.regime, step.settings.edition)
    parts: dict[tuple[str, str], list[_Part]] = defaultdict(list)
    for piece in exposures:
        each = list(BySegment(step.store.read(capital.BY_EXPOSURE, [piece], (*SEGMENT_KEY, *_LABELS, *_FIGURES))))
        found = step.workers.each(summed, [(rows, methods[key]) for key, rows in each])
        for (key, _), part in zip(each, found, strict=True):
            parts[pair_of(key)].append(part)
    keys = (dict(zip(SEGMENT_KEY, pair, strict=True)) for pair in sorted(parts))
    records = (record for key in keys for record in _by_lgd(step, key, parts[pair_of(key)], methods[key]))
    return frames.from_records(capital.BY_LGD, records)


def _part(regime: Regime, edition: int, segment: tuple[pl.DataFrame, pl.DataFrame]) -> _Part:
    rows, methods = segment
    return _Part(
        rows.height,
        rows.select(pl.col(_LABELS).drop_nulls().unique().implode()).row(0, named=True),
        math.fsum(rows["ead"].filter(rows["pd"] == 1).drop_nulls()),
        rows["long_run_lgd"].has_nulls(),
        totals(rows, regime, dict(methods.select("method", "downturn_lgd").iter_rows()), edition=edition),
    )


def _together(parts: list[_Part], source: str) -> dict[str, float | None]:
    """As `totals` would give for all the rows at once."""
    each = [part.totals[source] for part in parts]
    eads = [one["ead"] or 0 for one in each]
    sizes = eads if any(eads) else [part.rows for part in parts]
    shares = [size / math.fsum(sizes) for size in sizes]

    def total(name: str) -> float | None:
        values = [value for one in each if (value := one[name]) is not None]
        if len(values) < len(parts):
            return None
        return math.fsum(map(mul, values, shares) if name in _MEANS else values)

    return {name: total(name) for name in each[0]}


def _by_lgd(step: Step, key: dict[str, str], parts: list[_Part], methods: pl.DataFrame) -> Iterator[dict[str, object]]:
    currencies, classes, [source], synthetic, texts = (
        sorted({value for part in parts for value in part.labels[name]}) for name in _LABELS
    )
    mixed = len(currencies) > 1 or currencies == ["mixed"]
    if mixed and source == "exposures":
        step.warn(Note("The exposures are in several currencies, so only marts.capital_by_exposure has them."), **key)
    each = {name: _together(parts, name) for name in parts[0].totals}
    has_ead = not mixed and each["final"]["ead"] is not None
    shared = {
        **key,
        "currency": "mixed" if mixed else next(iter(currencies), None),
        "asset_class": ", ".join(classes),
        "exposure_source": source,
        "synthetic": any(synthetic),
        "defaulted_ead": math.fsum(part.defaulted_ead for part in parts) if has_ead else None,
    }
    own = methods.select("method", "downturn_lgd", pl.when(~pl.col("usable")).then("note")).rows()
    remarks = {
        "final": None,
        "foundation": "retail has no foundation LGD" if each["foundation"]["lgd"] is None else None,
        "long_run": "there is no long-run LGD" if any(part.lacks_long_run for part in parts) else None,
        **{method: why if lgd is None else why and f"not usable: {why}" for method, lgd, why in own},
    }
    assumed = sorted({one for text in texts for one in text.split("; ")})
    apart = mixed and "the EADs are in several currencies and are not added"
    for name, remark in remarks.items():
        notes = [text for text in assumed if name == "final" or not any(words in text for words in _OF_FLOORS)]
        yield {**shared, "lgd_source": name, **({} if mixed else each[name]), "note": joined(apart, remark, *notes)}
