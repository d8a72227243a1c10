"""Simulated files in the layouts of the RVD, the Census and Statistics Department, the World Bank and the HKMA."""

import json
from collections.abc import Mapping, Sequence

import numpy as np

from pipelines.demo.economy import QUARTERS, YEARS, Floats, by_quarter
from pipelines.demo.file_forms import NOTICE, Rows, workbook, world_bank_csv
from pipelines.ingest.sources import hkma, world_bank

_TITLE = "PRIVATE  DOMESTIC  -  PRICE  INDICES  BY  CLASS  ( TERRITORY-WIDE )"


def files(random: np.random.Generator, factor: Floats) -> dict[str, bytes]:
    quarterly = by_quarter(factor)
    cpi = 70 * np.exp(np.cumsum(0.02 + 0.005 * random.standard_normal(YEARS.size)))
    prices = cpi * np.exp(np.cumsum(0.02 - 0.08 * factor + 0.07 * random.standard_normal(YEARS.size)))
    overdue = 1.5 * np.exp(0.6 * quarterly + 0.05 * random.standard_normal(quarterly.size))
    non_performing = 1.3 * overdue.reshape(-1, 4).mean(axis=1)
    receivables = 60_000 * np.exp(0.008 * np.arange(quarterly.size))
    cards = {
        hkma.CARD_DELINQUENT: 0.004 * receivables * np.exp(0.3 * quarterly),
        hkma.CARD_CHARGE_OFFS: 0.007 * receivables * np.exp(0.5 * quarterly),
        hkma.CARD_RECEIVABLES: receivables,
    }
    return {
        "synthetic_property_prices.xlsx": workbook({"Annual": _price_sheet(prices)}),
        "synthetic_cpi.xlsx": workbook({"Sheet0": _cpi_sheet(cpi)}),
        "synthetic_world_bank.csv": world_bank_csv(
            world_bank.NON_PERFORMING_LOANS, (f"{year} [YR{year}]" for year in YEARS), non_performing.round(3)
        ),
        "synthetic_hkma_asset_quality.json": _reply({hkma.OVERDUE_LOANS: overdue}),
        "synthetic_hkma_cards.json": _reply(cards),
    }


def _by_year(values: Floats) -> Sequence[tuple[int, float]]:
    return list(zip(YEARS.tolist(), values.round(1).tolist(), strict=True))


def _price_sheet(prices: Floats) -> Rows:
    rows = [(None, year, None, None, value, None, value) for year, value in _by_year(prices)]
    return [(NOTICE,), (_TITLE,), (), (None, "Year", None, "A", None, "All Classes"), *rows]


def _cpi_sheet(cpi: Floats) -> Rows:
    rows = [(year, None, value) for year, value in _by_year(cpi)]
    return [(NOTICE,), (), ("Year", "Month", "Composite Consumer Price Index"), (None, None, "Index"), *rows]


def _reply(fields: Mapping[str, Floats]) -> bytes:
    records = [
        {"end_of_quarter": f"{year}-Q{quarter}", **{name: round(values[at], 3) for name, values in fields.items()}}
        for at, (year, quarter) in enumerate(QUARTERS)
    ]
    header = {"success": True, "err_code": "0000", "err_msg": NOTICE}
    return json.dumps({"header": header, "result": {"datasize": len(records), "records": records[::-1]}}).encode()
