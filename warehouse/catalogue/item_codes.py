"""item_codes.csv: which items of a filing make up each product, by form and date.

A row is one component, and a product is the sum of its components. In a cell, `+` adds items, and `|` separates
alternatives, of which the first with a figure other than zero counts. An empty cell is a measure that the form lacks,
or that too few filers gave for it to count.
"""

import csv
import re
from importlib.resources import files

ROWS = tuple(csv.DictReader((files(__package__) / "item_codes.csv").read_text(encoding="utf-8").splitlines()))

MEASURES = {
    "balance": "The loans outstanding",
    "charge_offs": "Charge-offs in the year to date",
    "recoveries": "Recoveries in the year to date",
    "net_charge_offs": "Charge-offs less recoveries in the year to date",
    "quarter_net_charge_offs": "The quarter's net charge-offs, where the publisher gives them",
    "past_due_30": "Loans 30 to 89 days past due",
    "past_due_90": "Loans 90 or more days past due, still accruing",
    "nonaccrual": "Nonaccrual loans",
    "quarter_charge_offs": "The quarter's charge-offs, where the publisher gives them",
    "quarter_recoveries": "The quarter's recoveries, where the publisher gives them",
}
FLOWS = ("net_charge_offs", "charge_offs", "recoveries")
"""The measures for the year to date. Each has a twin for the quarter, with quarter_ before its name."""
PRODUCTS = tuple(dict.fromkeys(product for row in ROWS for product in row["products"].split()))
RMA_PRODUCTS = ("commercial_industrial", "credit_card", "residential", "commercial_real_estate")
"""The four of RMA (2005). They do not overlap; the finer real estate products lie within them."""


def codes_in(cell: str) -> list[str]:
    return re.findall(r"\w+", cell)


def codes_of(source: str) -> list[str]:
    """Every item that the source's products need, at any date."""
    return sorted({code for row in ROWS if row["source"] == source for m in MEASURES for code in codes_in(row[m])})


def in_force(forms: set[str], quarter: str) -> list[dict[str, str]]:
    """The rows that apply to any of the forms in a quarter such as 2009Q4."""
    return [
        row
        for row in ROWS
        if forms.intersection(row["form"].split())
        and row["first_quarter"] <= quarter <= (row["last_quarter"] or quarter)
    ]
