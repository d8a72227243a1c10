"""A small bank whose records give every rule something to do, spread over several files."""

import numpy as np
import polars as pl

from benchmarks import large_bank
from pipelines.demo import tape

SETTINGS = """
[inputs]
quarantine_share = 0.1
signed_ledger = true
[workout]
discount_rate = 0.05
[workout.indirect_costs.bank]
2010 = 50000
2011 = 60000
"""


def fill(trial, defaults=600):
    large_bank.write(trial.inbox, defaults, "csv")
    flows = pl.read_csv(trial.inbox / "cash_flows.csv")
    flows = flows.with_columns(amount=pl.when(kind="cost").then(-pl.col("amount")).otherwise("amount"))
    flows[::2].write_csv(trial.inbox / "cash_flows.csv")
    flows[1::2].write_parquet(trial.inbox / "more.parquet")
    ids = flows["facility_id"].unique(maintain_order=True)
    odd = [f"{one},2024-12-31,recovery,{amount}" for one in ids[:9] for amount in (7, 7)]
    odd += [f"{one},2024-12-31,drawing,{amount}" for one, amount in zip(ids[9:14], (-5000, *[1] * 4), strict=True)]
    odd += [f"unknown {number},2020-01-01,cost,-1" for number in range(7)]
    trial.put("odd.csv", "\n".join(["facility_id,date,kind,amount", *odd]))
    months = tape.months(np.random.default_rng(0), 40, 2020, np.zeros(48))
    trial.put("tape.csv", pl.concat(months).with_columns(portfolio=pl.lit("cars"), product=pl.lit("auto")).write_csv())
    late = [f"{ids[20]},auto,2024-12-30,x", f"{ids[21]},lease,2024-12-30,5", f"{ids[22]},lease,2024-12-30,5"]
    return trial.put("late.csv", "\n".join(["facility_id,product,default_date,ead", *late])).configure(SETTINGS)
