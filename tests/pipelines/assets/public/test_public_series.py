import json
from datetime import date

import pytest


def fred(name, values, first=0):
    quarters = (f"{2000 + at // 4}-{at % 4 * 3 + 1:02}-01,{value}\n" for at, value in enumerate(values, first))
    return f"observation_date,{name}\n" + "".join(quarters)


def values(trial):
    return [round(value * 100, 6) for (value,) in trial.refresh().rows("SELECT value FROM marts.series")]


def test_the_later_release_wins_whatever_the_names_and_file_times(trial):
    trial.put("a.csv", fred("DRBLACBS", [5, 6, 7])).put("z.csv", fred("DRBLACBS", [1, 2]))
    assert values(trial) == [5, 6, 7]
    assert "no quarterly series CORBLACBS" in trial.warnings()


def test_an_earlier_release_supplies_earlier_ratios_and_says_so(trial):
    trial.put("new.csv", fred("DRBLACBS", [6, 7], first=1)).put("old.csv", fred("DRBLACBS", [1, 2]))
    assert values(trial) == [1, 6, 7]
    assert "old.csv is an earlier release" in trial.warnings()


def test_levels_are_never_spliced(trial):
    trial.put("new.csv", fred("GDPC1", [6, 7], first=1)).put("old.csv", fred("GDPC1", [1, 2]))
    assert values(trial) == [600, 700]


def test_releases_that_differ_but_end_together_are_refused(trial):
    message = trial.put("a.csv", fred("DRBLACBS", [1, 2])).put("b.csv", fred("DRBLACBS", [1.5, 2])).refusal()
    assert "b.csv, line 2, column DRBLACBS" in message
    assert "a.csv" in message


def test_an_anchored_segment_takes_the_longest_series_and_labels_its_anchor(trial):
    for suffix, quarters in (("T100S", 12), ("T100N", 20)):
        trial.put(f"co{suffix}", fred("CORCC" + suffix, [3 + at % 7 for at in range(quarters)]))
        trial.put(f"dr{suffix}", fred("DRCCL" + suffix, [2 + at % 5 for at in range(quarters)]))
    final = "SELECT portfolio, lgd_basis, long_run_lgd, long_run_source, method FROM marts.downturn_lgd"
    assert trial.refresh().rows(final) == [("us_top_100", "anchored", 0.9, "placeholder", "frye_jacobs")]
    assert "CORCCT100N" in trial.value("SELECT source FROM marts.segments")
    assert trial.value("SELECT count(DISTINCT seasonally_adjusted) FROM marts.loss_rates") == 2
    trial.configure("[loss_rates.long_run_lgd]\ncredit_card = 0.75").refresh()
    assert trial.rows(final) == [("us_top_100", "anchored", 0.75, "assumption", "frye_jacobs")]


def test_the_card_surveys_rates_by_hand(trial):
    survey = {"endperiod_delinquent_amt": 5, "during_chargeoff_amt": 10, "during_avg_total_receivables": 1000}
    trial.put("cards.json", json.dumps([{"end_of_quarter": "2020-Q1", **survey}])).refresh()
    found = trial.rows("SELECT source, quarter_end, balance, nco_rate, default_stock_rate FROM marts.loss_rates")
    assert found == [("hkma", date(2020, 3, 31), 1e9, 0.04, 0.005)]


@pytest.fixture
def prices(trial):
    title = "PRIVATE DOMESTIC - PRICE INDICES BY CLASS (TERRITORY-WIDE)\nYear,All Classes,All Classes - Remarks\n"
    cpi = "Year,Month,Composite Consumer Price Index\n,,Index\n1997,,100\n1998,,110\n1999,,110\n"
    return trial.put("rvd.csv", title + "1997,100,\n1998,88,\n1999,88,\n").put("cpi.csv", cpi)


def test_hong_kong_says_what_it_lacks(prices):
    assert "lacks the World Bank's non-performing loan ratio" in prices.refresh().warnings()


def test_hong_kong_takes_the_best_overdue_ratio_and_never_splices(prices):
    overdue = [{"end_of_quarter": f"1998-Q{quarter}", "loans_od3m": quarter} for quarter in (1, 2, 3, 4)]
    prices.put("hkma.json", json.dumps(overdue))
    prices.put("npl.csv", "Country Code,Series Code,1998 [YR1998],1999 [YR1999]\nHKG,GFDD.SI.02,5,7\n")
    history = "SELECT year, default_rate, lgd FROM marts.annual_history"
    assert prices.refresh().rows(history) == [pytest.approx((1998, 0.025, 0.52))]
    assert 'For 2, set [hong_kong] default_proxy = "non_performing_loans"' in prices.warnings()
    prices.configure('[hong_kong]\ndevaluation = 0.5\ndefault_proxy = "non_performing_loans"').refresh()
    assert prices.rows(history) == [pytest.approx((1998, 0.05, 0.6)), pytest.approx((1999, 0.07, 0.5))]
    assert "World Bank" in prices.value("SELECT warnings FROM marts.downturn_lgd")


def test_without_fred_us_gdp_is_compounded_from_the_stress_tests_growth(trial):
    """The rates are each quarter's growth at a yearly rate, and the indicator compares four quarters' sums."""
    rows = (f"Actual,{year} Q{at},{-10 if year == 2009 else 4}\n" for year in range(2005, 2010) for at in range(1, 5))
    trial.put("history.csv", "Scenario Name,Date,Real GDP growth\n" + "".join(rows)).refresh()
    growth = dict(trial.rows("SELECT year(date), value FROM marts.indicators WHERE month(date) = 12"))
    before, slump = (
        sum(rate ** (at / 4) for at in steps) for rate, steps in ((1.04, range(-3, 1)), (0.9, range(1, 5)))
    )
    assert [growth[2008], growth[2009]] == pytest.approx([0.04, slump / before - 1])
