"""Publishers' real files, read back from the warehouse. The expected values were computed apart from this code."""

from datetime import date

import polars as pl
import pytest

from lgd_models import collateral_proxy, rosch_scheule
from pipelines.assets.public.banks import inferred_mergers, mergers
from warehouse import connections


@pytest.fixture(scope="module")
def project(new_trial, real_data):
    trial = new_trial()
    (trial.inbox / "latest").symlink_to(real_data / "inbox")
    (trial.inbox / "earlier").symlink_to(real_data / "other" / "first_release")
    trial.put("scenario.csv", real_data / "other" / "fed_2026_Final_Supervisory_Severely_Adverse_Domestic.csv")
    result = trial.lgd("refresh", "--offline")
    assert result.returncode == 0, result.stderr
    return trial


def parameters(project, portfolio, column="estimate"):
    where = f"portfolio = '{portfolio}' AND model = 'rosch_scheule'"
    found = dict(project.rows(f"SELECT parameter, {column} FROM marts.model_parameters WHERE {where}"))
    return [found[name] for name in ("gamma0", "omega", "beta0", "b", "rho")]


def test_every_portfolio_has_its_downturn_lgds(project):
    assert project.rows(
        "SELECT portfolio, lgd_basis, method, count(downturn_lgd) FROM marts.downturn_lgd GROUP BY ALL ORDER BY 1"
    ) == [
        ("altman", "reported", "rosch_scheule", 1),
        ("freddie_mac", "workout", "observed", 1),
        ("hong_kong", "collateral_proxy", "rosch_scheule", 1),
        ("lending_club", "workout", "observed", 1),
        ("moodys", "reported", "rosch_scheule", 1),
        ("us_all_banks", "anchored", "frye_jacobs", 4),
        ("us_top_100", "anchored", "frye_jacobs", 4),
    ]
    assert not project.value("SELECT bool_or(synthetic) FROM marts.inbox_files")


@pytest.mark.parametrize(
    ("portfolio", "expected", "downturn_lgd"),
    [
        ("moodys", [-2.11771, 0.24279, -0.20704, 0.24185, 0.76622], 0.77948),
        ("altman", [-2.16422, 0.22883, -0.23077, 0.24789, 0.76830], 0.79080),
        ("hong_kong", [-2.01631, 0.36324, 0.31396, 0.20863, 0.62298], 0.53448),
    ],
)
def test_the_two_factor_fits(project, portfolio, expected, downturn_lgd):
    assert parameters(project, portfolio) == pytest.approx(expected, abs=1e-5)
    found = project.value(f"SELECT downturn_lgd FROM marts.downturn_lgd WHERE portfolio = '{portfolio}'")
    assert found == pytest.approx(downturn_lgd, abs=1e-5)


def test_altmans_standard_errors_and_likelihood(project):
    assert parameters(project, "altman", "std_error") == pytest.approx(
        [0.0512, 0.0335, 0.0506, 0.0358, 0.0915], abs=1e-4
    )
    found = project.value(
        "SELECT log_likelihood FROM marts.model_fits WHERE portfolio = 'altman' AND model = 'rosch_scheule'"
    )
    assert found == pytest.approx(-98.0919, abs=1e-4)


@pytest.mark.parametrize(
    ("product", "late_2009", "peak"),
    [
        ("commercial_industrial", 3.31668, date(2002, 9, 30)),
        ("credit_card", 1.39904, date(2002, 3, 31)),
        ("residential", 8.24763, date(2003, 12, 31)),
        ("commercial_real_estate", None, None),
    ],
)
def test_the_feds_relative_lgds(project, product, late_2009, peak):
    series = f"FROM marts.loss_rates WHERE source = 'fed' AND product = '{product}' AND quarter_end"
    assert project.value(f"SELECT relative_lgd {series} = '2009-12-31'") == pytest.approx(late_2009, abs=1e-5)
    assert (
        project.value(f"SELECT arg_max(quarter_end, relative_lgd) {series} BETWEEN '1991-01-01' AND '2004-09-30'")
        == peak
    )


def test_freddie_macs_published_severity(project):
    assert project.value("SELECT count(*) FROM marts.realized_lgd WHERE portfolio = 'freddie_mac'") == 120
    sold = "SELECT facility_id FROM marts.realized_lgd WHERE status = 'closed' AND portfolio = 'freddie_mac'"
    [(count, balance)] = project.rows(
        f"SELECT count(*), sum(liquidation_balance) FROM raw.freddie_mac "
        f"WHERE sale_date IS NOT NULL AND facility_id IN ({sold})"
    )
    flows = dict(
        project.rows(f"SELECT kind, sum(amount) FROM marts.discounted_flows WHERE facility_id IN ({sold}) GROUP BY 1")
    )
    assert [count, balance, flows["recovery"], flows["cost"]] == pytest.approx(
        [73, 701_574_233, 551_493_149, 26_196_115], abs=0.5
    )
    assert round(1 - (flows["recovery"] - flows["cost"]) / balance, 3) == 0.251


def test_freddie_macs_downturn_is_the_observed_crisis(project):
    own = "WHERE portfolio = 'freddie_mac'"
    assert project.rows(f"SELECT round(long_run_lgd, 2), round(downturn_lgd, 2) FROM marts.downturn_lgd {own}") == [
        (0.24, 0.4)
    ]
    assert project.rows(f"SELECT year(start_date), year(end_date) FROM marts.downturn_periods {own} AND used") == [
        (2007, 2009)
    ]


def test_lending_clubs_defaults(project):
    own = "WHERE portfolio = 'lending_club'"
    [(count, ead)] = project.rows(f"SELECT count(*), sum(ead) FROM marts.realized_lgd {own}")
    net = project.value(f"SELECT sum(if(kind = 'recovery', amount, -amount)) FROM marts.discounted_flows {own}")
    assert (count, round(ead), round(1 - net / ead, 3)) == (6431, 48_741_262, 0.923)


def test_other_releases_and_other_tables_change_nothing(trial, real_data, project):
    (trial.inbox / "latest").symlink_to(real_data / "inbox" / "hong_kong")
    (trial.inbox / "earlier").mkdir()
    for path in (path for path in (real_data / "other").iterdir() if path.name != "tapes"):
        (trial.inbox / "earlier" / path.name).symlink_to(path)
    result = "SELECT downturn_lgd FROM marts.downturn_lgd WHERE portfolio = 'hong_kong'"
    assert trial.refresh().value(result) == project.value(result)
    assert trial.value("SELECT count(*) FROM marts.inbox_files WHERE readers = 'rvd'") == 3
    assert trial.value("SELECT count(*) FROM marts.series WHERE file_name LIKE 'earlier%'") == 0
    assert trial.value("SELECT count(*) FROM marts.inbox_files WHERE readers = 'fdic'") == 3
    banks = "FROM marts.loss_rates WHERE source = 'fdic' AND entity_kind = 'bank'"
    assert trial.rows(f"SELECT product, balance {banks} AND balance > 0") == [
        ("home_equity", 265_438_000),
        ("multifamily", 2_497_955_000),
    ]


def test_every_filing_loads(project):
    counts = "SELECT source, count(DISTINCT quarter_end), count(DISTINCT file_name) FROM marts.bank_filings GROUP BY 1"
    assert sorted(project.rows(counts)) == [("call_report", 38, 38), ("y9c", 16, 29)]
    assert project.rows("SELECT file_name FROM marts.inbox_files WHERE status <> 'read'") == []
    # The file is named after another firm.
    assert (
        project.value("SELECT DISTINCT name FROM marts.bank_filings WHERE entity = '1039502'") == "JPMORGAN CHASE & CO."
    )


@pytest.mark.parametrize(
    ("entity", "product", "quarter_end", "flow", "note"),
    [
        (112837, "credit_card", "2022-12-31", 1_019_147_000, "inferred merger with CAPITAL ONE BANK (USA)"),
        (852218, "credit_card", "2019-06-30", 1_143_904_000, "inferred merger with CHASE BANK USA"),
        (517900, "credit_card", "2016-09-30", 2_322_000 - 400_000, "push-down accounting"),
        (1069778, "commercial_industrial", "2022-09-30", 44_338_000, ""),
        (1069778, "credit_card", "2022-09-30", 42_826_000, ""),
    ],
)
def test_quarterly_flows_to_the_dollar(project, entity, product, quarter_end, flow, note):
    where = f"entity = '{entity}' AND product = '{product}' AND quarter_end = '{quarter_end}'"
    [(found, written)] = project.rows(f"SELECT net_charge_offs, note FROM marts.loss_rates WHERE {where}")
    assert (found, note in written) == (flow, True)


def test_the_quarter_after_a_missing_one_has_no_flow_and_says_why(project):
    where = "source = 'call_report' AND quarter_end = '2023-06-30' AND balance > 0"
    query = "SELECT DISTINCT net_charge_offs, nco_rate, note LIKE '%2023Q1 is missing%' FROM marts.loss_rates"
    assert project.rows(f"{query} WHERE {where}") == [(None, None, True)]


def test_the_top_100s_card_rate_is_the_feds(project, reference):
    published = pl.read_csv(reference / "fed_top_100.csv").filter(measure="net_charge_off")["percent"]
    ours = project.rows(
        "SELECT 100 * nco_rate FROM marts.loss_rates WHERE source = 'call_report' AND entity = 'top_100' "
        "AND product = 'credit_card' AND quarter_end BETWEEN '2021-12-31' AND '2022-12-31'"
    )
    assert [rate for (rate,) in ours] == pytest.approx(published.to_list(), abs=0.15)


def test_all_banks_yearly_rates_are_the_feds(project):
    query = "SELECT count(*), max(abs(difference)) FROM marts.reconciliation WHERE measure = 'nco_rate'"
    [(years, largest)] = project.rows(query)
    assert (years, largest < 0.0015) == (4 * 6, True)
    assert project.value("SELECT bool_and(agrees) FROM marts.reconciliation")


def test_the_later_release_of_a_quarter_wins(project):
    filings = "FROM marts.bank_filings WHERE source = 'call_report' AND quarter_end = '2020-09-30'"
    assert project.rows(f"SELECT DISTINCT file_name[:6], count(*) OVER () {filings}") == [("latest", 5082)]
    assert project.value(f"SELECT count(*) {filings} AND amended") > 100


@pytest.mark.parametrize("shift", ["1y", "-1y"])
def test_few_mergers_are_found_where_there_are_none(project, shift):
    """Each vanished bank is matched against the changes of a year later or earlier, where any match is false."""
    with connections.reading(project.warehouse) as connection:
        tables = [
            connection.sql(f"FROM core.bank_{name} WHERE source = 'call_report'").pl()
            for name in ("filings", "figures")
        ]
    filings, figures = tables
    vanished, survivors = mergers.candidates(filings, lambda columns: figures.partition_by("product"))
    moved = vanished.with_columns(pl.col("quarter_end").dt.offset_by(shift))
    quarters = set(survivors["quarter_end"])
    real, false = (
        inferred_mergers.infer(rows, survivors).height / rows.filter(pl.col("quarter_end").is_in(quarters)).height
        for rows in (vanished, moved)
    )
    print(f"matched: {real:.1%} in their own quarter, {false:.1%} in another")
    assert false < 0.1 * real


def frame(project, query):
    with connections.reading(project.warehouse) as connection:
        return connection.sql(query).pl()


def test_the_prices_of_1994_to_2007_give_the_papers_table_2(project, reference):
    prices = frame(project, "SELECT year, price_index, cpi FROM marts.hong_kong_proxy")
    printed = pl.read_csv(reference / "rosch_scheule_tables.csv").filter(model="through_the_cycle")
    for k, beta0, b in printed.select("k", "beta0", "b").iter_rows():
        years = collateral_proxy.recovery_rates(prices, devaluation=k).filter(pl.col("year").is_between(1994, 2007))
        # The paper's default series is unknown, and these two parameters do not depend on it.
        fit = rosch_scheule.fit(years.with_columns(default_rate=0.01 + pl.col("year") % 3 / 100))
        assert (fit.beta0, fit.b) == pytest.approx((beta0, b), abs=0.012)


def test_hong_kong_has_all_five_devaluations_under_both_models(project):
    found = frame(project, "FROM marts.hong_kong_sensitivity")
    assert (found["value_at_risk"].count(), found["beta1"].count()) == (10, 5)
    assert found.filter(model="rosch_scheule", devaluation=0.6)["downturn_lgd"].item() == pytest.approx(
        0.53448, abs=1e-5
    )
    # The paper's table 1 has a mean of 0.039, a highest value of 0.073 and a lowest of -0.045, on an older vintage.
    [growth] = project.rows(
        "SELECT avg(value), max(value), min(value) FROM marts.indicators "
        "WHERE indicator = 'hk_gdp' AND month(date) = 6 AND year(date) BETWEEN 1994 AND 2007"
    )
    assert growth == pytest.approx((0.039, 0.073, -0.045), abs=0.005)


def test_freddie_macs_thin_years_would_give_more_than_the_crisis(project):
    closed = "year, obligors, defaults, closed_only_lgd AS lgd, part_year"
    years = frame(project, f"SELECT {closed} FROM marts.annual_history WHERE portfolio = 'freddie_mac'")
    assert rosch_scheule.fit(years).downturn_lgd() == pytest.approx(0.69, abs=0.005)


def test_the_macro_rule_finds_the_crises_and_the_feds_scenario_is_read(project):
    def is_macro(portfolio, day):
        where = f"portfolio = '{portfolio}' AND method = 'macro' AND '{day}' BETWEEN start_date AND end_date"
        return project.value(f"SELECT count(*) FROM marts.downturn_periods WHERE {where}")

    assert [is_macro("freddie_mac", "2009-06-30"), is_macro("hong_kong", "1998-09-30")] == [1, 1]
    assert not is_macro("freddie_mac", "2005-06-30")
    # The Federal Reserve's scenario takes unemployment to a peak of 10%.
    peak = (
        "SELECT max(value) FROM marts.indicators WHERE indicator = 'us_unemployment' AND scenario LIKE '%adverse_2026'"
    )
    assert project.value(peak) == pytest.approx(0.1, abs=0.003)


def test_credibility_on_altmans_counts(project):
    where = "WHERE portfolio = 'altman' AND"
    found = dict(project.rows(f"SELECT parameter, estimate FROM marts.model_parameters {where} model = 'credibility'"))
    expected = {"tau": 0.24057, "prior_slope": 0.10189, "slope": 0.19484, "credibility": 0.89384}
    assert found == pytest.approx(expected, abs=1e-5)
    [row] = project.rows(
        f"SELECT downturn_lgd, lower, upper FROM marts.downturn_lgd_by_method {where} method = 'credibility'"
    )
    assert row == pytest.approx((0.80088, 0.70665, 0.87073), abs=1e-5)


def test_the_report_does_not_call_an_assumed_rate_no_discounting(project):
    """The first edition fails that requirement, where the verdict calls it missing evidence."""
    reason = project.value("SELECT verdict_reason FROM marts.downturn_lgd WHERE portfolio = 'freddie_mac'")
    assert reason.startswith("Evidence is missing, by risk_premium.")
    page = project.report.read_text(encoding="utf-8")
    assert "Recoveries are discounted at an assumed rate." in page
    assert "Recoveries are not discounted." not in page
