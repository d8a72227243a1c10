"""The second edition and a user's own regime, read back from the warehouse."""

from importlib.resources import files

import pytest

MOODYS = (files("pipelines.demo") / "moodys_1982_2014.csv").read_text()
DEFAULTS = "facility_id,product,default_date,ead,status,end_date,grade\n"
FLOWS = "facility_id,date,kind,amount\n"
EXPOSURES = """facility_id,product,ead,pd,elbe,grade,collateral,collateral_value,asset_class
good,loans,100,0.01,,A,,,corporate
secured,loans,100,0.01,,A,Real estate,100,corporate
bad,loans,100,0.01,,B,unsecured,,corporate
open,loans,100,1,,B,,,corporate
stranger,loans,100,0.01,,Z,,,corporate
a bank,loans,100,0.01,,A,,,bank
"""


@pytest.fixture(scope="module")
def bank(new_trial):
    """Grade A always loses 10%. Grade B loses 40%, and 70% from 2013 to 2015. There are no default rates."""
    defaults, flows = [DEFAULTS, "open,loans,2020-01-15,100,open,,B\n"], [FLOWS]
    for year in range(2010, 2020):
        for number in range(10):
            grade, lgd = ("A", 10) if number < 5 else ("B", 70 if 2013 <= year <= 2015 else 40)
            defaults.append(f"{year}-{number},loans,{year}-01-15,100,closed,{year + 1}-01-15,{grade}\n")
            flows.append(f"{year}-{number},{year + 1}-01-15,recovery,{100 - lgd}\n")
    trial = new_trial().put("defaults.csv", "".join(defaults)).put("cash_flows.csv", "".join(flows))
    periods = 'periods = [{ start = 2013-01-01, end = 2015-12-31, reason = "A worked case" }]'
    trial.configure(f"edition = 2\n[workout]\ndiscount_rate = 0\n[downturn]\n{periods}")
    return trial.put("exposures.csv", EXPOSURES).refresh()


def test_each_grade_and_exposure_has_its_own_value(bank):
    grades = bank.rows("SELECT grade, round(downturn_lgd, 9), method FROM marts.downturn_lgd_by_grade")
    assert grades == [("A", 0.25, "observed"), ("B", 0.7, "observed")]
    elbe = bank.value("SELECT elbe FROM marts.expected_loss_best_estimate")
    long_run = bank.value("SELECT long_run_lgd FROM marts.downturn_lgd_by_grade WHERE grade = 'B'")
    expected = {"good": 0.25, "secured": 0.16, "bad": 0.7, "stranger": 0.4, "a bank": 0.45}
    expected["open"] = 1 - (1 - elbe) * 0.3 / (1 - long_run)
    assert dict(bank.rows("SELECT facility_id, lgd FROM marts.capital_by_exposure")) == pytest.approx(expected)
    # Basel II, annex 5: a PD of 1% with an LGD of 45% weighs 92.32%.
    rwa = 92.32 * (0.25 + 0.16 + 0.7 + 0.4 + 0.45) / 0.45 + 1250 * (expected["open"] - elbe)
    assert bank.value("SELECT rwa FROM marts.capital") == pytest.approx(rwa, rel=1e-4)
    assert "No default has the grade Z" in bank.warnings()


def test_grades_are_explained_approved_and_reproduced(bank):
    assert bank.rows("FROM marts.approved_downturn_lgd_by_grade") == []
    assert bank.lgd("approve", "1", "--by", "The committee").returncode == 0
    bank.configure(bank.settings_file.read_text() + "\nmargin_a = 0.05").refresh()
    query = "SELECT round(downturn_lgd, 9) FROM marts.{} WHERE grade = 'B'"
    assert bank.rows(query.format("approved_downturn_lgd_by_grade")) == [(0.7,)]
    assert bank.rows(query.format("downturn_lgd_by_grade_history")) == [(0.7,), (0.75,)]
    explained = bank.lgd("explain", "bank", "loans").stdout
    assert "Verdict: fail. The evidence is against it, by risk_premium" in explained
    assert "75.00%" in explained.partition("Grades")[2]
    assert "+5.00 points" in bank.lgd("diff", "1", "2").stdout.partition("Grades")[2].partition("Risk")[0]
    assert bank.lgd("reproduce", "approved").returncode == 0


def test_only_the_second_edition_reads_and_so_refuses_an_exposures_collateral(trial):
    trial.put("moodys.csv", MOODYS)
    trial.put("exposures.csv", "portfolio,product,ead,pd,collateral\nmoodys,corporate_bonds,1,0.01,a house\n").refresh()
    final = "SELECT round(downturn_lgd, 5), lower, edition FROM marts.downturn_lgd"
    assert trial.rows(final) == [(0.77948, None, 1)]
    refusal = trial.configure("edition = 2").refusal()
    assert "exposures.csv, line 2, column collateral: 'a house' is no kind of collateral" in refusal


def test_a_regime_of_the_users_own(trial):
    trial.put("moodys.csv", MOODYS).configure("""
        edition = 2
        downturn.regime = "ours"
        segments.moodys.corporate_bonds.asset_class = "corporate"
        [regimes.ours]
        order = { methods = [["frye_jacobs", "observed"], "us_benchmark"], citation = "Policy 1" }
        lgd_floors = { corporate = { value = 0.76, citation = "Rule 2" } }
        margins = { c = { value = 0.01, citation = "Policy 3" } }
        """).refresh()
    [final] = trial.rows("SELECT method, binding_rule, regime, downturn_lgd, lower, upper FROM marts.downturn_lgd")
    assert final == (
        "observed",
        "regime_floor",
        "ours",
        *(pytest.approx(one, abs=1e-5) for one in (0.77, 0.704, 0.84302)),
    )
    floors = "SELECT subject, value, citation, checked FROM marts.regimes WHERE in_use AND kind = 'lgd_floor'"
    assert trial.rows(f"{floors} AND subject IN ('corporate', 'residential_mortgage') ORDER BY 1") == [
        ("corporate", 0.76, "Rule 2", "user"),
        ("residential_mortgage", 0.05, "Basel Framework, CRE32.58", "primary"),
    ]
