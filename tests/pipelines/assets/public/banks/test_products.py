"""Item codes by form and date."""

import csv
import re

import pytest

from tests.stand_ins.call_reports import card_bank, put_quarters
from warehouse.catalogue import item_codes

KINDS = {
    "commercial_industrial": "C&I",
    "credit_card": "Credit cards|Cards",
    "auto": "Auto",
    "other_consumer": "Other consumer",
    "home_equity": "1-4 family revolving",
    "residential": "1-4 family (first|junior|closed)",
    "multifamily": "Multifamily",
    "construction": "Construction",
    "nonfarm_nonresidential": "Nonfarm",
}
MEASURES = {"balance": "balance", "charge_offs": "charge-offs", "recoveries": "recoveries"}
MEASURES |= {"past_due_30": "30-89", "past_due_90": "90+", "nonaccrual": "nonaccrual"}


def test_every_code_has_the_product_and_measure_that_the_dictionary_gives_it(reference):
    known = {row["item"]: row for row in csv.DictReader((reference / "item_codes.csv").read_text().splitlines())}
    for row in (row for row in item_codes.ROWS if row["source"] != "fdic"):
        for measure, title in MEASURES.items():
            for code in (code for code in item_codes.codes_in(row[measure]) if "KX" not in code):
                entry = known[code[4:]]
                assert (entry["measure"], bool(re.match(KINDS[row["products"].split()[0]], entry["product"]))) == (
                    title,
                    True,
                ), code
                listed = entry["y9c"] if row["source"] == "y9c" else entry["call_report_dates"]
                assert code in listed or (not listed and row["checked"] == "no"), code


@pytest.fixture(scope="module")
def balances(new_trial):
    foreign = {"RCFD1763": 70, "RCFD1764": 30, "RCON1763": 60, "RCON1764": 1, "RCON1766": 61, "RCFDB538": 500}
    foreign |= {"RIAD4645": 7, "RIAD4646": 3, "RIAD4617": 1, "RIAD4618": 0, "RIAD4638": 10, "RCFD2170": 9000}
    domestic = {"RCON1766": 100, "RCON1763": 70, "RCON1764": 30, "RIAD4638": 10, "RIAD4646": 3, "RIAD4608": 1}
    estate = {"RCON1797": 1, "RCON5367": 20, "RCON5368": 300, "RCON1460": 4, "RCONB539": 5}
    old = {"RCON1415": 50, "RCON1480": 600, "RCON2011": 90, "RIADB516": 1, "RIADB517": 0}
    new = {"RCONF158": 21, "RCONF159": 30, "RCONF160": 201, "RCONF161": 400, "RCONK137": 60, "RCONK207": 30}
    new |= {"RIADK205": 2, "RIADK206": 0}
    quarters = {
        "2001Q1": {1: card_bank(9, **estate, **old)},
        "2007Q2": {1: card_bank(9, **estate, **old, **new), 2: card_bank(9, **estate, **new)},
        "2010Q4": {1: card_bank(9, **estate, **old, **new)},
        "2011Q1": {1: card_bank(9, **estate, **new)},
        "2020Q1": {
            1: card_bank(400, form="031", **foreign),
            2: card_bank(9, **domestic),
            3: card_bank(9, form="051", **domestic, **(estate | {"RCON5368": "CONF"})),
        },
    }
    trial = put_quarters(new_trial(), quarters).refresh()
    rows = trial.rows(
        "SELECT year(quarter_end), entity, product, balance / 1000, net_charge_offs / 1000, nco_rate, note "
        "FROM marts.loss_rates"
    )
    return {tuple(row[:3]): row[3:] for row in rows}


@pytest.mark.parametrize("entity", ["1", "2", "3"])
def test_foreign_addressees_count_once_on_every_form(balances, entity):
    assert balances[2020, entity, "commercial_industrial"][:2] == (100, 9)


@pytest.mark.parametrize(
    ("year", "entity", "product", "balance"),
    [
        (2020, "1", "credit_card", 500),
        (2020, "3", "residential", None),
        (2020, "3", "home_equity", 1),
        (2001, "1", "residential", 321),
        (2001, "1", "commercial_real_estate", 654),
        (2007, "1", "construction", 50),
        (2007, "2", "construction", 51),
        (2010, "1", "commercial_real_estate", 656),
        (2010, "1", "other_consumer", 95),
        (2011, "1", "other_consumer", 35),
        (2011, "1", "auto", 60),
    ],
)
def test_a_product_is_the_sum_of_the_items_of_its_day(balances, year, entity, product, balance):
    assert balances[year, entity, product][0] == balance


def test_a_change_of_definition_is_named_and_not_averaged_over(balances):
    assert (2010, "1", "auto") not in balances
    assert "includes auto loans; the item codes were not checked" in balances[2010, "1", "other_consumer"][3]
    _, flow, rate, note = balances[2011, "1", "other_consumer"]
    assert (flow, rate) == (2, None)
    assert "definition changed" in note
