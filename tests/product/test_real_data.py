"""Publishers' real files, read back from the warehouse. The expected values were computed apart from this code."""

from datetime import date

import pytest


@pytest.fixture(scope="module")
def project(new_trial, real_data):
    trial = new_trial()
    result = trial.lgd("refresh", "--offline", "--inbox", str(real_data / "inbox"))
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
        ("moodys", "reported", "rosch_scheule", 1),
        ("us_all_banks", "anchored", "frye_jacobs", 4),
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
        "SELECT log_likelihood FROM marts.model_fits WHERE portfolio = 'altman' AND likelihood = 'counts'"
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
    assert project.value("SELECT count(*) FROM marts.realized_lgd") == 120
    sold = "SELECT facility_id FROM marts.realized_lgd WHERE status = 'closed'"
    [(count, balance)] = project.rows(
        f"SELECT count(*), sum(liquidation_balance) FROM raw.freddie_mac "
        f"WHERE sale_date IS NOT NULL AND facility_id IN ({sold})"
    )
    flows = dict(
        project.rows(f"SELECT kind, sum(amount) FROM core.cash_flows WHERE facility_id IN ({sold}) GROUP BY 1")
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
    assert project.rows(f"SELECT year(start_date), year(end_date) FROM marts.downturn_periods {own}") == [(2007, 2009)]


def test_other_releases_and_other_tables_change_nothing(trial, real_data, project):
    (trial.inbox / "latest").symlink_to(real_data / "inbox" / "hong_kong")
    (trial.inbox / "earlier").symlink_to(real_data / "other")
    result = "SELECT downturn_lgd FROM marts.downturn_lgd WHERE portfolio = 'hong_kong'"
    assert trial.refresh().value(result) == project.value(result)
    assert trial.value("SELECT count(*) FROM marts.inbox_files WHERE readers = 'rvd'") == 3
    assert trial.value("SELECT count(*) FROM marts.series WHERE file_name LIKE 'earlier%'") == 0
