from datetime import date

import polars as pl
import pytest

from lgd_models import totals, workout

RATE = "[workout]\ndiscount_rate = 0.1\n"
HEADER = (
    "facility_id,product,default_date,ead,status,end_date,cure_balance,lgd,recoveries,costs,write_off,recovery_date\n"
)
ROWS = """ready,loan,2021-01-01,1000,closed,2022-01-01,,0.4,999,5,1,
ready_cure,loan,2021-01-01,1000,cured,2021-03-01,,0.02,,,,
ready_cure,loan,2021-06-01,900,closed,2022-01-01,,1.2,,,,
ready_open,loan,2022-12-01,1000,open,,,0.7,,,,
dated,loan,2021-01-01,1000,closed,2023-01-01,,,660,110,1,2022-01-01
ended,loan,2021-01-01,1000,closed,2023-01-01,,,605,,,
undated,loan,2021-01-01,1000,closed,,,,600,50,,
cured,loan,2021-01-01,1000,cured,2022-01-01,880,,110,,,
written_off,loan,2021-01-01,1000,closed,2022-01-01,,,,,450,
twice,loan,2021-01-01,1000,cured,2022-01-01,,,,,0,
twice,loan,2022-03-01,890,closed,2023-01-01,,,,,285,
so_far,loan,2022-12-01,1000,open,,,,300,,,
"""
# Worked by hand at 10%: 2021 and 2022 have 365 days each.
EXPECTED = [
    ("cured", "totals", True, 0.1),
    ("dated", "totals", True, 0.5),
    ("ended", "totals", True, 0.5),
    ("ready", "lgd", False, 0.4),
    ("ready_cure", "lgd", False, 0.02),
    ("ready_cure", "lgd", False, 1.2),
    ("ready_open", "lgd", False, 0.7),
    ("twice", "write_off", True, 0.4),
    ("undated", "totals", False, 0.45),
    ("written_off", "write_off", True, 0.5),
]
SHOWN = "SELECT facility_id, rests_on, discounted, round(lgd, 9) FROM marts.realized_lgd"


def test_each_default_takes_the_first_figure_that_it_has(trial):
    trial.configure(RATE).put("defaults.csv", HEADER + ROWS).refresh()
    assert trial.rows(f"{SHOWN} WHERE facility_id <> 'so_far' ORDER BY facility_id, default_date") == EXPECTED
    assert trial.rows("SELECT pv_recoveries, resolved FROM marts.realized_lgd WHERE facility_id = 'so_far'") == [
        (300, False)
    ]
    undated = trial.rows("SELECT rate_source, note, line FROM marts.realized_lgd WHERE facility_id = 'undated'")
    assert undated == [("none", "undiscounted: its totals have no date", 8)]
    assert trial.rows("SELECT DISTINCT line FROM marts.discounted_flows WHERE facility_id = 'dated'") == [(6,)]
    assert "2 of 11 defaults have totals without a date" in trial.warnings()
    assert "no cash flow" not in trial.warnings()

    trial.refresh(as_of=date(2021, 12, 31))
    assert trial.rows("SELECT status, flows FROM marts.realized_lgd WHERE facility_id = 'ready'") == [("open", 0)]


def test_the_library_gives_the_same():
    defaults = totals.prepared(pl.read_csv((HEADER + ROWS).encode(), try_parse_dates=True))
    found = workout.realized_lgd(defaults, totals.cash_flows(defaults), discount_rate=0.1)
    shown = found.filter(pl.col("facility_id") != "so_far").select(
        "facility_id", "rests_on", "discounted", pl.col("lgd").round(9)
    )
    assert shown.rows() == EXPECTED


BESIDE = """facility_id,portfolio,product,default_date,ead,LGD,Recoveries,write_off
a,bank,loan,2021-01-01,1000,45,600,Y
b,bank,loan,2021-01-01,1000,,100,N
"""
FLOWS = "facility_id,date,kind,amount\na,2021-01-01,recovery,600\nb,2021-01-01,recovery,500\n"


def test_beside_flows_they_are_drivers_that_may_hold_anything_and_are_compared(trial):
    trial.put("defaults.csv", BESIDE + "c,other,loan,2021-01-01,1000,,100,\n").put("flows.csv", FLOWS)
    trial.configure('[prediction]\ncategories = ["write_off"]').refresh()
    assert trial.rows(SHOWN) == [
        ("a", "cash_flows", True, 0.4),
        ("b", "cash_flows", True, 0.5),
        ("c", "totals", False, 0.9),
    ]
    drivers = trial.value("SELECT drivers FROM marts.realized_lgd WHERE facility_id = 'a'")
    assert drivers == '{"LGD":"45","Recoveries":"600","write_off":"Y"}'
    assert "For 1 default(s), the column recoveries differs from the cash flows" in trial.warnings()


@pytest.mark.parametrize(
    ("columns", "cells", "said"),
    [
        ("LGD", "45", "line 2, column LGD: '45' is not an LGD"),
        ("write_off", "Y", "line 2, column write_off: 'Y' is not a number"),
        ("costs", "-30", "column costs: the column adds up to less than zero"),
        ("recoveries,recovery_date", "5,2020-01-01", "column recovery_date: '2020-01-01' is before the default date"),
    ],
)
def test_totals_that_are_needed_must_be_sound(trial, columns, cells, said):
    trial.put("defaults.csv", f"facility_id,product,default_date,ead,{columns}\na,loan,2021-01-01,1000,{cells}\n")
    assert said in trial.refusal()


def test_headings_and_per_cents_are_mapped_like_any_other(trial):
    trial.put("defaults.csv", "facility_id;product;default_date;ead;Loss\na;loan;2021-01-01;1.000,50;45,5\n")
    trial.configure('[inputs]\nper_cent_columns = ["lgd"]\n[inputs.columns.defaults]\nlgd = "Loss"').refresh()
    assert trial.rows(SHOWN) == [("a", "lgd", False, 0.455)]


def test_a_few_defaults_without_flows_are_named_as_are_overdue_workouts_in_the_closed_mean(trial):
    paid = "".join(f"{number},loan,2020-01-01,100,closed\n" for number in range(9))
    trial.put("defaults.csv", f"facility_id,product,default_date,ead,status\n{paid}old,loan,2010-01-01,100,open\n")
    trial.put(
        "flows.csv", "facility_id,date,kind,amount\n" + "".join(f"{n},2020-01-01,recovery,50\n" for n in range(9))
    )
    assert "1 of 10 defaults have no cash flow, so LGD 1, though 1 of them are still open" in trial.refresh().warnings()
    assert "count as closed with nothing more to come, in closed_only_lgd too" in trial.warnings()
    note = trial.value("SELECT note FROM marts.annual_history WHERE year = 2010")
    assert "closed_only_lgd includes 1 open workout(s) past the maximum period" in note
