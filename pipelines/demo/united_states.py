"""Simulated files in the layouts of FRED, the Federal Reserve's stress tests, Freddie Mac and Lending Club."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from pipelines.demo import filers
from pipelines.demo.economy import QUARTERS, YEARS, Floats, by_quarter
from pipelines.demo.file_forms import NOTICE, fred_rows, marked_csv, rows_as_csv, workbook, zipped
from pipelines.ingest.sources.fred import LOSS_SERIES

# Typical charge-off and delinquency rates, in per cent.
_LEVELS = {
    "commercial_industrial": (0.6, 1.9),
    "credit_card": (4.0, 3.5),
    "residential": (0.3, 3.0),
    "commercial_real_estate": (0.3, 2.0),
}
_LOANS = 1200
_CONSUMER_LOANS = 6000


def files(random: np.random.Generator, factor: Floats) -> dict[str, bytes]:
    quarterly = by_quarter(factor)

    def series(level: float, swing: float) -> list[float]:
        values = level * np.exp(swing * quarterly + 0.04 * random.standard_normal(quarterly.size))
        return [float(value) for value in values.round(2)]

    charge_offs, delinquencies, by_product = {}, {}, {}
    for fed in LOSS_SERIES:
        if fed.entity == "all_banks" and fed.seasonally_adjusted:
            charge_offs[fed.charge_offs] = series(_LEVELS[fed.product][0], 0.6)
            delinquencies[fed.delinquency] = series(_LEVELS[fed.product][1], 0.35)
            by_product[fed.product] = (charge_offs[fed.charge_offs], delinquencies[fed.delinquency])
    unemployment = series(5.5, 0.25)
    actuals = zip(QUARTERS, unemployment, series(150, -0.08), strict=True)
    return {
        "synthetic_fred_charge_offs.xlsx": workbook({"FRED Graph": fred_rows(charge_offs)}),
        "synthetic_fred_delinquency.csv": rows_as_csv(fred_rows(delinquencies)),
        "synthetic_fred_unemployment.csv": rows_as_csv(fred_rows({"UNRATE": unemployment})),
        "synthetic_stress_test_history.csv": rows_as_csv(
            [
                (NOTICE,),
                ("Scenario Name", "Date", "Unemployment rate", "House Price Index (Level)"),
                *(("Actual", f"{year} Q{quarter}", *values) for (year, quarter), *values in actuals),
            ]
        ),
        "synthetic_multifamily_loans.zip": zipped({"synthetic_loans.txt": _multifamily(random, quarterly)}),
        **{f"banks/{name}": data for name, data in filers.files(random, by_product).items()},
        "synthetic_consumer_loans.csv": _consumer_loans(random, quarterly),
    }


def _multifamily(random: np.random.Generator, quarterly: Floats) -> bytes:
    columns = ["lnno", "quarter", "mrtg_status", "amt_upb_endg", "liq_upb_amt", "dt_sold", "id_link_grp"]
    columns += ["reo_operating_expinc", "prefcl_fcl_expinc", "selling_expinc", "sales_price"]
    rows = [{"lnno": f"{number:09}", **row} for number in range(_LOANS) for row in _loan(random, quarterly)]
    return marked_csv(pl.DataFrame(rows, schema=dict.fromkeys(columns, pl.String)), separator="|")


def _loan(random: np.random.Generator, quarterly: Floats) -> Iterator[dict[str, str]]:
    """A loan runs for seven years, unless it defaults. Then it is repaid, or its property is sold a year later."""
    first, balance = int(random.integers(-20, 4 * YEARS.size - 8)), round(random.lognormal(15, 0.6))

    def row(at: int, status: str, **more: object) -> dict[str, str]:
        year, quarter = QUARTERS[at]
        return {"quarter": f"y{year % 100:02}q{quarter}", "mrtg_status": status} | {k: str(v) for k, v in more.items()}

    for at in range(max(first, 0), min(first + 28, len(QUARTERS))):
        if not 4 <= at < len(QUARTERS) - 4 or random.random() > 0.003 * np.exp(0.8 * quarterly[at]):
            yield row(at, "100", amt_upb_endg=balance)
            continue
        yield row(at, "200", amt_upb_endg=balance)
        if random.random() < 0.35:
            yield row(at + 1, "500", liq_upb_amt=balance)
            return
        year, quarter = QUARTERS[at + 4]
        yield row(
            at + 4,
            "450",
            liq_upb_amt=balance,
            dt_sold=f"15{('FEB', 'MAY', 'AUG', 'NOV')[quarter - 1]}{year}",
            sales_price=round(balance * random.lognormal(-0.2 - 0.15 * quarterly[at], 0.15)),
            selling_expinc=round(0.03 * balance),
        )
        return


def _consumer_loans(random: np.random.Generator, quarterly: Floats) -> bytes:
    """Three-year loans. One that defaults has repaid its share so far, and recovers less in bad times."""
    rows = []
    for first in random.integers(0, len(QUARTERS) - 18, _CONSUMER_LOANS):
        funded, hazards = 500 * int(random.integers(4, 50)), 0.008 * np.exp(0.5 * quarterly[first : first + 12])
        paid = next(iter(np.flatnonzero(random.random(12) < hazards)), 12)
        recovered = funded * (1 - paid / 12) * random.beta(1, 7) * np.exp(-0.3 * quarterly[first + paid])
        issued, last = (date(year, 3 * quarter, 1) for year, quarter in (QUARTERS[first], QUARTERS[first + paid]))
        rows.append(
            {
                "funded_amnt": funded,
                "grade": "ABC"[int(random.integers(3))],
                "issue_d": f"{issued}",
                "loan_status": "Fully Paid" if paid == 12 else "Charged Off",
                "total_rec_prncp": round(funded * paid / 12, 2),
                "recoveries": round(recovered, 2),
                "collection_recovery_fee": round(0.15 * recovered, 2),
                "last_pymnt_d": f"{last}",
                "last_credit_pull_d": f"{YEARS[-1]}-12-01",
            }
        )
    return marked_csv(pl.DataFrame(rows))
