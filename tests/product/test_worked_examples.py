"""The queries in sql/examples/inbox/, as a user would copy them."""

import gzip
import statistics
from datetime import date

import pytest


@pytest.fixture
def example(trial, root):
    return lambda name: trial.put(f"{name}.lgd.sql", root / "sql" / "examples" / "inbox" / f"{name}.lgd.sql")


@pytest.fixture
def tapes(real_data):
    return real_data / "other" / "tapes"


def test_prospers_totals(example, tapes):
    trial = example("prosper").put("prosper_loans.csv", tapes / "prosper_loans.csv").refresh()
    found = trial.rows("SELECT count(*), avg(lgd), bool_or(discounted), min(rests_on) FROM marts.realized_lgd")
    assert found == [(385, pytest.approx(0.93605, abs=5e-6), False, "totals")]


def test_fannie_maes_older_layout(example, tapes):
    file = tapes / "fannie_mae_2007Q3_performance.txt.gz"
    trial = example("fannie_mae_performance").put(file.name, file).refresh()
    assert trial.value("SELECT max(out_of) FROM marts.snapshot_rules") == 177
    assert trial.value("SELECT count(DISTINCT facility_id) FROM marts.realized_lgd") == 31
    records = [line.split("|") for line in gzip.decompress(file.read_bytes()).decode().splitlines()]
    last_balances = {cells[0]: float(cells[4]) for cells in records if cells[16]}
    at_the_sale = dict(
        trial.rows(
            "SELECT facility_id, sum(if(kind = 'recovery', amount, -amount)) FROM marts.discounted_flows "
            "JOIN marts.realized_lgd USING (facility_id, default_date) WHERE date = end_date AND status = 'closed' "
            "GROUP BY ALL"
        )
    )
    losses = [1 - at_the_sale[loan] / balance for loan, balance in last_balances.items()]
    assert (len(losses), statistics.fmean(losses)) == (12, pytest.approx(0.43987, abs=5e-6))


def test_fannie_maes_newer_layout(example, tapes):
    file = tapes / "fannie_mae_2017Q1.csv.gz"
    trial = example("fannie_mae").put(file.name, file).refresh()
    records = [line.split("|") for line in gzip.decompress(file.read_bytes()).decode().splitlines()]
    late = {cells[1] for cells in records if cells[39].isdigit() and int(cells[39]) >= 3}
    assert {loan for (loan,) in trial.rows("SELECT facility_id FROM marts.realized_lgd")} == late != set()
    assert trial.value("SELECT max(out_of) FROM marts.snapshot_rules") == len({cells[1] for cells in records})


def test_an_invented_foreclosure_in_the_newer_layout(example):
    def line(month, late, **more):
        cells = {2: "7", 3: month, 9: "0", 12: "1000.00", 40: late} | {int(at[1:]): one for at, one in more.items()}
        return "|".join(cells.get(at, "") for at in range(1, 109)) + "\n"

    sale = {
        "_12": "0.00",
        "_44": "09",
        "_46": "1000.00",
        "_53": "052021",
        "_54": "30",
        "_58": "20",
        "_59": "600",
        "_60": "100",
    }
    trial = example("fannie_mae").put(
        "2020Q1.csv", line("122020", "02") + line("012021", "03") + line("022021", "XX", **sale)
    )
    found = trial.refresh().rows("SELECT default_date, end_date, lgd FROM marts.realized_lgd")
    assert found == [(date(2021, 1, 31), date(2021, 5, 31), pytest.approx(0.35))]


def test_months_in_columns(example):
    headings = ",".join(f"{name}_{month}" for month in (202012, 202101, 202102) for name in ("balance", "late", "paid"))
    trial = example("months_in_columns").put(
        "accounts.csv", f"account,{headings}\n007,90,61,,100,92,5,0,0,70\n008,5,0,1,,,,,,\n"
    )
    trial.configure("[workout]\ndiscount_rate = 0.0").refresh()
    assert trial.rows("SELECT facility_id, ead, lgd FROM marts.realized_lgd") == [("007", 100, pytest.approx(0.3))]
    assert trial.value("SELECT obligors FROM marts.annual_history WHERE year = 2021") == 2
