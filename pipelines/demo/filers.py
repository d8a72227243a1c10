"""Simulated US banks, with two mergers and a push-down, in the layouts of the FFIEC, the NIC and the FDIC."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from pipelines.calendar_periods import period_end, quarter_name
from pipelines.demo.economy import QUARTERS, Floats
from pipelines.demo.file_forms import NOTICE, marked_csv, zipped
from pipelines.ingest.formats.parts import SYNTHETIC_MARK
from warehouse.catalogue import item_codes

_YEARS = range(2008, 2012)
_BANKS = 110
_FIRST_ID = 1001
# By position among the banks, which stand in order of size: quarter, survivor, absorbed, restated.
_MERGERS = ((date(2009, 9, 30), 0, 2, True), (date(2010, 6, 30), 1, 4, False))
_PUSH_DOWN = (date(2010, 8, 1), 3)
# Each kind of loan follows the Federal Reserve's series for this product.
_KINDS = {
    "commercial_industrial": "commercial_industrial",
    "credit_card": "credit_card",
    "other_consumer": "credit_card",
    "auto": "residential",
    "home_equity": "residential",
    "residential": "residential",
    "multifamily": "commercial_real_estate",
    "construction": "commercial_real_estate",
    "nonfarm_nonresidential": "commercial_real_estate",
}
_SCHEDULES = {"balance": "RCCI", "charge_offs": "RIBI", "recoveries": "RIBI"}

_Rates = Mapping[str, tuple[Sequence[float], Sequence[float]]]


def files(random: np.random.Generator, rates: _Rates) -> dict[str, bytes]:
    """`rates` has each product's charge-off and delinquency rates, in per cent, for every quarter of the economy."""
    quarters = dict(_simulate(random, rates))
    merged, buyer, bought, _ = _MERGERS[1]
    listed = {
        "#ID_RSSD_PREDECESSOR": _FIRST_ID + bought,
        "ID_RSSD_SUCCESSOR": _FIRST_ID + buyer,
        "DT_TRANS": f"{merged - timedelta(days=90):%Y%m%d}",
        "TRNSFM_CD": 1,
        "ACCT_METHOD": 2,
    }
    return {
        **{
            f"synthetic_call_reports_{quarter_name(end)}.zip": _call_reports(end, banks)
            for end, banks in quarters.items()
        },
        "synthetic_y9c.txt": marked_csv(
            pl.concat((_y9c(*quarter) for quarter in quarters.items()), how="diagonal"), "^"
        ),
        "synthetic_fdic.json": _fdic(quarters),
        "synthetic_mergers.csv": marked_csv(pl.DataFrame([listed])),
    }


def _simulate(random: np.random.Generator, rates: _Rates) -> Iterator[tuple[date, pl.DataFrame]]:
    """Each quarter's banks, with each kind of loan's measures in thousands of dollars."""
    sizes = np.sort(random.lognormal(15, 1.2, _BANKS))[::-1]
    balances: Floats = sizes[:, None] * random.dirichlet(np.full(len(_KINDS), 2.0), _BANKS)
    losses, income, is_open = np.zeros_like(balances), np.zeros(_BANKS), np.ones(_BANKS, bool)
    for at, (year, quarter) in enumerate(QUARTERS):
        if year not in _YEARS:
            continue
        end, share = period_end(year, 3 * quarter), np.ones(_BANKS)
        if quarter == 1:
            losses, income = 0 * losses, 0 * income
        for _, survivor, absorbed, restated in (merger for merger in _MERGERS if merger[0] == end):
            for amounts in (balances, losses, income) if restated else (balances,):
                amounts[survivor] += amounts[absorbed]
            is_open[absorbed] = False
        restart, pushed = _PUSH_DOWN
        if quarter_name(restart) == quarter_name(end):
            losses[pushed], income[pushed], share[pushed] = 0, 0, (end - restart).days / 92
        balances = balances * random.lognormal(0.005, 0.01, balances.shape)
        charged_off, late = (np.array([rates[like][which][at] / 100 for like in _KINDS.values()]) for which in (0, 1))
        losses = losses + share[:, None] * balances * charged_off / 4 * random.lognormal(0, 0.05, balances.shape)
        income = income + share * 0.015 * balances.sum(axis=1)
        overdue = balances * late * random.lognormal(0, 0.05, balances.shape)
        measures = {
            "balance": balances,
            "charge_offs": 1.25 * losses,
            "recoveries": 0.25 * losses,
            "net_charge_offs": losses,
            "past_due_30": 0.4 * overdue,
            "past_due_90": 0.2 * overdue,
            "nonaccrual": 0.4 * overdue,
        }
        columns = {
            f"{kind} {name}": values[:, column]
            for name, values in measures.items()
            for column, kind in enumerate(_KINDS)
        }
        columns |= {"id": _FIRST_ID + np.arange(_BANKS), "loans": balances.sum(axis=1), "income": income}
        columns["push_down"] = np.where(
            (np.arange(_BANKS) == pushed) & (year == restart.year) & (end >= restart), int(f"{restart:%Y%m%d}"), 0
        )
        yield end, pl.DataFrame({name: np.rint(values[is_open]).astype(np.int64) for name, values in columns.items()})


def _items(form: str, end: date) -> Iterator[tuple[str, pl.Expr]]:
    """Each item that the form has at that date, with its measure. Of items that add up, the first takes the amount."""
    for row in item_codes.in_force({form}, quarter_name(end)):
        kind = row["products"].split()[0]
        # Until auto loans had items of their own, they counted as other consumer loans.
        kinds = [kind, "auto"] if "auto" in row["caveat"] else [kind]
        for measure in (measure for measure in item_codes.MEASURES if row[measure] and "quarter" not in measure):
            first, *others = item_codes.codes_in(row[measure].partition("|")[0])
            yield measure, pl.sum_horizontal(f"{one} {measure}" for one in kinds).alias(first)
            yield from ((measure, pl.lit(0).alias(other)) for other in others)


def _call_reports(end: date, banks: pl.DataFrame) -> bytes:
    schedules = {
        "RC": [(pl.col("loans") * 3 // 2).alias("RCON2170")],
        "RCCI": [pl.col("loans").alias("RCON2122")],
        "RI": [pl.col("income").alias("RIAD4107"), pl.col("push_down").alias("RIAD9106")],
    }
    for measure, item in _items("041", end):
        schedules.setdefault(_SCHEDULES.get(measure, "RCN"), []).append(item)
    listing = {
        "FDIC Certificate Number": pl.col("id"),
        "Financial Institution Name": pl.format("SYNTHETIC BANK {}", "id"),
        "Financial Institution Address": pl.lit(SYNTHETIC_MARK),
        "Financial Institution Filing Type": pl.lit("041"),
        "Last Date/Time Submission Updated On": pl.lit(f"{end + timedelta(days=30)}T12:00:00"),
    }
    members = {
        f"FFIEC CDR Call Bulk POR {end:%m%d%Y}.txt": banks.select(IDRSSD="id", **listing).write_csv(separator="\t")
    }
    for name, items in schedules.items():
        header, rows = banks.select(pl.col("id").alias("IDRSSD"), *items).write_csv(separator="\t").split("\n", 1)
        captions = "\tSIMULATED" * len(items)
        members[f"FFIEC CDR Call Schedule {name} {end:%m%d%Y}.txt"] = f"{header}\n{captions}\n{rows}"
    return zipped({name: text.encode() for name, text in members.items()})


def _y9c(end: date, banks: pl.DataFrame) -> pl.DataFrame:
    """The holding companies of two banks that never merge."""
    return banks.filter(pl.col("id").is_in([_FIRST_ID + 5, _FIRST_ID + 6])).select(
        (pl.col("id") + 1000).alias("RSSD9001"),
        pl.lit(f"{end:%Y%m%d}").alias("RSSD9999"),
        pl.format("SYNTHETIC HOLDINGS {}", "id").alias("RSSD9017"),
        *(item for _, item in _items("Y-9C", end)),
        BHCK2170=pl.col("loans") * 3 // 2,
        BHCK2122="loans",
        BHCK4107="income",
    )


def _fdic(quarters: Mapping[date, pl.DataFrame]) -> bytes:
    """One bank's C&I and card loans."""
    records = [
        banks.filter(id=_FIRST_ID + 5)
        .select(
            *(item for _, item in _items("BankFind", end)),
            RSSDID="id",
            NAME=pl.format("SYNTHETIC BANK {}", "id"),
            REPDTE=pl.lit(f"{end:%Y%m%d}"),
        )
        .select("RSSDID", "NAME", "REPDTE", pl.col("^.*(CI|CRCD)$"))
        .row(0, named=True)
        for end, banks in quarters.items()
    ]
    meta = {"total": len(records), "notice": NOTICE}
    return json.dumps({"meta": meta, "data": [{"data": record} for record in records]}).encode()
