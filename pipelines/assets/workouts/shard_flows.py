"""One shard's cash flows, matched to their facilities and screened.

Numbers alone show that nearly every facility breaks no rule. Only the rows of the others get their texts back, and go
through `bad_rows` and `flow_rules`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lgd_models.workout_stages import Flows, doubtful
from pipelines.assets.workouts import bad_rows, flow_rules
from pipelines.compute.shards import KEY
from pipelines.ingest.formats.numbers import same_currency
from pipelines.ingest.formats.tally import Tally
from warehouse import frames
from warehouse.catalogue import raw
from warehouse.catalogue.fields import KINDS
from warehouse.working.pieces import Piece, Storage

Array: TypeAlias = NDArray[Any]

DESCRIBED_AT_ONCE = 500_000
"""With its texts and the rules' working, a flow takes several times the memory."""

_NONE = -1
_NUMBERS = {KEY: pl.Int64, "date": pl.Date, "kind": pl.Int8, "amount": pl.Float64, "line": pl.Int32}
_TEXTS = ("portfolio", "product", "source", "currency")
_FACILITY = [KEY, "portfolio"]
_FILE = {"file_name": pl.String, "part": pl.String, "synthetic": pl.Boolean}
# Any large odd numbers: they spread a flow's facility and amount over all bits.
_MIX = (np.int64(0x1E3779B97F4A7C15), np.int64(0x42B2AE3D27D4EB4F))


class Stored:
    """The flows of a range of keys, as arrays."""

    def __init__(self, store: Storage, pieces: Sequence[Piece], keys: range) -> None:
        self.store, self._pieces, self._keys = store, pieces, keys
        runs = list(store.runs(pieces, [*_NUMBERS, *_TEXTS, "drivers_key"], keys))
        self.files = pl.DataFrame([constants for constants, _ in runs], schema=_FILE)
        self.file = np.repeat(np.arange(len(runs), dtype=np.int32), [rows.height for _, rows in runs])
        """Each flow's row in `files`."""
        each = (
            rows.with_columns(pl.lit(fixed[name]).alias(name) for name in _TEXTS if fixed.get(name) is not None)
            for fixed, rows in runs
        )
        self.rows = pl.concat([pl.DataFrame(schema=_NUMBERS), *each], how="diagonal", rechunk=True)
        """With only those of the optional columns that some file fills."""
        self.key = self.rows[KEY].to_numpy()

    def described(self, positions: Array, defaults: pl.DataFrame) -> pl.DataFrame:
        """These flows as they were read, but for their drivers, each with its `position`."""
        rows = self.rows[positions].hstack(self.files[self.file[positions]])
        ids = defaults.select(KEY, "facility_id").filter(pl.col(KEY).is_in(rows[KEY].implode()))
        if not rows[KEY].is_in(ids[KEY].implode()).all():
            ids = self.store.read(raw.CASH_FLOWS, self._pieces, ids.columns, self._keys).drop_nulls()
        rows = frames.stack(raw.CASH_FLOWS, [rows.join(ids.unique(KEY), on=KEY, how="left", maintain_order="left")])
        return rows.cast({"line": pl.Int64}).with_columns(
            kind=pl.Series(KINDS).gather(rows["kind"]), position=positions
        )


@dataclass(frozen=True, slots=True)
class Look:
    """What the rules found in one batch of facilities."""

    set_aside: Piece
    unfit: bad_rows.Unfit
    findings: flow_rules.Findings


@dataclass(frozen=True)
class Screened:
    stored: Stored
    flows: Flows
    """The sound ones, with their ordinary sign, each with its facility's first default."""
    kept: Array | slice
    """Their positions in `stored`."""
    looks: list[Look]

    @cached_property
    def file(self) -> Array:
        return self.stored.file[self.kept]

    def by_file_and_kind(self, *, with_amounts: bool) -> pl.DataFrame:
        """The number of `flows` that are not zero, and if wanted their total `amount` and unsigned `gross`."""
        files, found = self.stored.files, []
        ends = np.searchsorted(self.file, np.arange(files.height + 1, dtype=self.file.dtype))
        for file, flows in zip(files.rows(), (self.flows[start:end] for start, end in pairwise(ends)), strict=True):
            paid = flows.amount != 0
            for at, kind in enumerate(KINDS[:3]):
                own = paid & (flows.kind == at)
                amounts = flows.amount[own if with_amounts else slice(0)]
                found.append((*file, kind, np.count_nonzero(own), amounts.sum(), np.abs(amounts).sum()))
        schema = {**_FILE, "kind": str, "flows": int, "amount": float, "gross": float}
        return pl.DataFrame(found, schema=schema, orient="row")


def screened(stored: Stored, defaults: pl.DataFrame, lost: pl.DataFrame, turned: Sequence[str]) -> Screened:
    """`defaults` are the shard's, in order, and `lost` those that were set aside. The kinds in `turned` change sign."""
    rows = stored.rows
    # Only public loans come with the end of their records, and the user's flows are not theirs.
    own = defaults.with_row_index("owner").filter(pl.col("records_until").is_null())
    kind, amount = rows["kind"].to_numpy(), rows["amount"].to_numpy()
    if turned:
        amount = amount * np.array([-1.0 if name in turned else 1.0 for name in KINDS])[kind]
    flows = Flows(_owners(own, rows), rows["date"].to_physical().to_numpy(), kind, amount)

    suspects = np.zeros(defaults.height + 1, bool)
    for some in (doubtful(defaults, flows), _alike(flows), _reversing(flows), _at_odds(rows, flows, defaults)):
        suspects[flows.owner[some]] = True
    suspects[_unusual(own, lost)] = suspects[_NONE] = True
    positions = np.flatnonzero(suspects.take(flows.owner))
    keys, batches = stored.key[positions], len(positions) // DESCRIBED_AT_ONCE + 1
    own, batch = own.filter(pl.col(KEY).is_in(pl.Series(keys).implode()) | suspects[own["owner"]]), keys % batches

    def look(at: int) -> Look:
        """It gives the sound flows their owners back."""
        theirs, tally = own.filter(own[KEY] % batches == at), Tally()
        sound = bad_rows.sound_flows(stored.described(positions[batch == at], theirs), theirs, lost, tally)
        flows.owner[sound["position"]], unfit = theirs["owner"].gather(sound["facility"]), tally.rejected_rows
        return Look(stored.store.put(unfit), bad_rows.Unfit.among(unfit), flow_rules.findings(sound, theirs, turned))

    flows.owner[positions] = _NONE
    found = Screened(stored, flows, slice(None), list(map(look, range(batches))))
    if _NONE not in flows.owner[positions]:
        return found
    positions = np.flatnonzero(flows.owner != _NONE)
    return replace(found, flows=flows[positions], kept=positions)


def _owners(own: pl.DataFrame, flows: pl.DataFrame) -> Array:
    """Each flow's facility, as its first default. It has none unless its id and any portfolio fit just one.

    Most exports keep a facility's flows together, so each run is looked up once.
    """
    named = [name for name in _FACILITY if name in flows.columns]
    starts = flows.select(_begins(named).arg_true()).to_series()
    firsts = own.lazy().filter(_begins(_FACILITY)).select(KEY, "owner", theirs="portfolio")
    pairs = flows.select(named)[starts].lazy().with_row_index("run").join(firsts, on=KEY)
    if "portfolio" in named:
        pairs = pairs.filter((pl.col("portfolio") == pl.col("theirs")).fill_null(True))
    run, owner = (one.to_numpy() for one in pairs.select("run", "owner").collect(engine="streaming"))
    found = np.full(len(starts), _NONE, np.int32)
    found[run] = owner
    found[run[found[run] != owner]] = _NONE
    return np.repeat(found, np.diff(starts.to_numpy(), append=flows.height))


def _begins(columns: Sequence[str]) -> pl.Expr:
    """The row differs from the one before."""
    return pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in columns)


def _alike(flows: Flows) -> Array:
    """The flows that may equal another in facility, day, kind and amount.

    Where a facility's flows stand together and in order of date, only neighbours of one day can.
    """
    goes_on, later = flows.owner[1:] == flows.owner[:-1], np.diff(flows.day)
    begins_anew, tied = np.flatnonzero(~goes_on | (later < 0)), np.flatnonzero(goes_on & (later == 0))
    # The flows without a default have owner -1: they are counted first, and rolled to the end, where -1 finds them.
    stretches = np.bincount(np.append(flows.owner[:1], flows.owner[begins_anew + 1]) + 1)
    is_near = np.roll(stretches > 1, -1).take(flows.owner)
    is_near[tied] = is_near[tied + 1] = True
    near = np.flatnonzero(is_near)
    some = flows[near]
    marks = pl.Series((some.owner * _MIX[0] + (some.amount + 0.0).view(np.int64)) * _MIX[1] + some.day * 3 + some.kind)
    ordered = marks.sort()
    return near.compress(marks.is_in(ordered.filter(ordered == ordered.shift()).implode()).to_numpy())


def _reversing(flows: Flows) -> Array:
    """The negative flows that may exceed all that they could reverse."""
    if not (negative := np.flatnonzero(flows.amount < 0)).size:
        return negative
    places = (flows.owner.astype(np.intp) + 1) * len(KINDS) + flows.kind
    return negative[np.bincount(places, flows.amount)[places[negative]] <= 0]


def _at_odds(rows: pl.DataFrame, flows: Flows, defaults: pl.DataFrame) -> Array:
    """Some flows of each facility whose flows differ in currency, or state one that cannot be their default's."""
    if "currency" not in rows.columns or defaults.is_empty() or rows.is_empty():
        return np.empty(0, np.intp)
    stated, example = rows["currency"].is_not_null().arg_true(), np.full(defaults.height + 1, _NONE)
    example[flows.owner[stated]] = stated
    theirs = rows["currency"].gather(example)
    foreign = example[defaults.select(~same_currency(pl.col("currency"), pl.lit(theirs[:-1]))).to_series().arg_true()]
    return np.append(foreign[foreign != _NONE], (rows["currency"] != theirs.gather(flows.owner)).arg_true())


def _unusual(own: pl.DataFrame, lost: pl.DataFrame) -> Array:
    """The defaults of an id that has a bad row, or several products or currencies in one portfolio."""
    several = own.filter(own[KEY].is_duplicated())
    mixed = several.filter(pl.struct("product", "currency").n_unique().over(_FACILITY) > 1)
    return own.filter(pl.col(KEY).is_in(pl.concat([mixed[KEY], lost[KEY]]).implode()))["owner"].to_numpy()
