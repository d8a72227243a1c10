"""Further sums over a shard's discounted flows, taken while they are at hand."""

import numpy as np
import polars as pl

from lgd_models.workout._discounting import Totals
from lgd_models.workout._matching import days_of
from lgd_models.workout._projection import DAYS_A_MONTH, numbered_segments
from lgd_models.workout._stages import SIGN_OF, Shard

RATE_SHIFTS = {"up": 0.02, "down": -0.02}


def shifted_losses(shard: Shard, shifts: list[float]) -> list[pl.Series]:
    """For each shift of the discount rate, what it adds to each case's loss."""
    totals = Totals(shard.cases["ead"], len(shifts))
    for block in shard.blocks:
        loss, growth = -SIGN_OF[block.flows.kind] * block.present_value, 1 + block.rate
        for at, shift in enumerate(shifts):
            change = np.expm1(np.log(growth / (growth + shift).clip(1e-6)) * (block.days / 365))
            totals.add(block.flows.owner, loss * change, at)
    return totals.columns()


def monthly_recoveries(shard: Shard) -> pl.DataFrame:
    """By segment and `month` of age, from 1: the `net` share of EAD, summed over the cases seen to that month's end."""
    cases, (segments, segment) = shard.cases, numbered_segments(shard.cases)
    seen = ((days_of(cases["records_until"]) - days_of(cases["default_date"]) + 1) / DAYS_A_MONTH).astype(np.intp)
    width, ead = int(seen.max(initial=0)) + 1, cases["ead"].to_numpy()
    sums, used = Totals(pl.repeat(1.0, segments.height, eager=True), width), np.zeros(segments.height * width, bool)
    for block in shard.blocks:
        case, month = block.flows.owner, (block.days / DAYS_A_MONTH).astype(np.intp) + 1
        month[block.ignored | (month > seen[case])] = 0
        sums.add(segment[case], SIGN_OF[block.flows.kind] * block.present_value / ead[case], month)
        used[segment[case] * width + month] = True
    positions, months = np.divmod(np.flatnonzero(used), width)
    rows = segments[positions].with_columns(month=months, net=sums.all()[positions, months])
    return rows.filter(pl.col("month") > 0)
