"""The workout settings, and the views that sum workouts up, on cases that can be worked by hand."""

import pytest

DEFAULTS = """facility_id,product,default_date,ead,status,end_date,cure_balance,grade,predicted_lgd
a,loan,2020-01-01,100,closed,2020-03-02,,A,0.5
b,loan,2020-01-01,300,cured,2020-01-31,240,A,
c,loan,2021-01-01,200,open,,,B,0.7
"""
FLOWS = """facility_id,date,kind,amount,source
a,2019-12-20,cost,10,
a,2020-01-20,recovery,20,collateral
a,2020-01-25,recovery,10,collateral
a,2020-03-02,recovery,40,guarantee
b,2020-02-15,recovery,99,
c,2021-01-31,recovery,50,
"""


@pytest.fixture(scope="module")
def project(new_trial):
    return new_trial().configure("[workout]\ndiscount_rate = 0").put("d.csv", DEFAULTS).put("f.csv", FLOWS).refresh()


def test_every_flow_shows_with_its_line_and_sums_by_kind_and_source(project):
    assert project.rows(
        "SELECT kind, present_value, ignored, line FROM marts.discounted_flows WHERE facility_id = 'b'"
    ) == [
        ("cure", 240, False, None),
        ("recovery", 0, True, 6),
    ]
    assert project.rows(
        "SELECT kind, source, flows, present_value FROM marts.present_values WHERE facility_id = 'a'"
    ) == [
        ("cost", None, 1, 10),
        ("recovery", "collateral", 2, 30),
        ("recovery", "guarantee", 1, 40),
    ]


def test_the_levels(project):
    """a loses 40% and b 20%."""
    columns = "defaults, lgd_by_count, lgd_by_exposure, predictions, predicted_by_count, realized_where_predicted"
    expected = [pytest.approx((2, 0.3, 100 / 400, 1, 0.5, 0.4))]
    assert project.rows(f"SELECT {columns} FROM marts.lgd_by_grade_and_year WHERE year = 2020") == expected
    assert project.rows(f"SELECT {columns} FROM marts.lgd_by_grade WHERE grade = 'A'") == expected
    [whole] = project.rows(
        "SELECT lgd_by_count, closed_only_lgd, predicted_by_exposure FROM marts.lgd_by_grade WHERE level = 'segment'"
    )
    assert whole == pytest.approx((project.value("SELECT long_run_lgd FROM marts.segments"), 0.3, 190 / 300))


def test_cures_and_time_in_default(project):
    rows = project.rows("SELECT cure_rate, mean_months_in_default, note IS NULL FROM marts.workout_outcomes")
    assert rows == [(0.5, pytest.approx((61 + 30) / 2 / 30.4375), True), (0, None, False)]


def test_the_recovery_curve_counts_a_default_only_while_it_is_observed(project):
    """The first month has a's 20%, b's 80% and c's 25%. The records end after c's first month."""
    rows = project.rows("SELECT month, observed, net_recovery_rate, share_of_final FROM marts.recovery_curves")
    first = 1.25 / 3
    assert rows == [
        pytest.approx(row)
        for row in [(1, 3, first, first / (first + 0.2)), (2, 2, 0, first / (first + 0.2)), (3, 2, 0.2, 1)]
    ]


def test_the_best_estimate_is_the_share_of_what_is_left_that_will_not_come(project):
    """c is 30 days old. A month in, only a was open, and recovered 40 of the 80 left; from the start, 70% came."""
    elbe = 1 - (0.7 + (0.5 - 0.7) * 30 / 30.4375)
    rows = project.rows("SELECT facility_id, outstanding, expected_loss, elbe FROM marts.expected_loss_best_estimate")
    assert rows == [("c", 150, pytest.approx(150 * elbe), pytest.approx(elbe))]


def test_each_rule_counts_its_rows(project):
    assert project.rows("SELECT rule, touched, out_of FROM marts.workout_rules WHERE touched > 0") == [
        *(("cure", 1, 3), ("flat_rate", 3, 3), ("recoveries_projected", 1, 3), ("still_open", 1, 3)),
        *(("cost_before_default", 1, 6), ("ignored_after_cure", 1, 6)),
    ]


DATED = "facility_id,product,default_date,ead,currency\n"
DATED += "a,loan,2020-02-10,100,USD\nb,loan,2020-02-10,100,HKD\nc,loan,2010-01-01,1,HKD\n"
RATES = '[workout]\nnothing_recovered = ["bank"]\n'
RATES += 'risk_premium = 0.04\nreference_rates = { USD = "DGS3MO", other = "ours" }\n'


def test_reference_rates_come_from_any_series_and_per_cent_is_never_guessed(trial):
    trial.put("d.csv", DATED).put("f.csv", "observation_date,DGS3MO\n2020-01-01,9\n2020-02-01,1.5\n2020-03-01,9\n")
    assert "the reference rate ours has no figures" in trial.configure(RATES).refusal()
    trial.put("s.csv", "series,date,value\nours,2019-09-30,9\nours,2019-12-31,2\n")
    assert "s.csv, line 2, column ours: the rate 9.0 may be a fraction or in per cent" in trial.refusal()
    trial.configure(RATES + "rates_in_per_cent = true").refresh()
    assert trial.rows("SELECT round(discount_rate, 9), rate_source FROM marts.realized_lgd") == [
        (0.055, "reference"),
        (0.06, "reference"),
        (0.09, "assumed"),
    ]
    assert (
        "1 default(s) have no reference rate for their currency and date, first HKD on 2010-01-01" in trial.warnings()
    )


def test_indirect_costs_are_borne_in_full_or_reported(trial):
    trial.configure("[workout.indirect_costs.bank]\n2020 = 60\n2018 = 5").put("d.csv", DEFAULTS).put(
        "f.csv", FLOWS
    ).refresh()
    assert trial.value("SELECT sum(amount) FROM marts.discounted_flows WHERE kind = 'indirect_cost'") == pytest.approx(
        60
    )
    assert "The indirect costs of bank for 2018 are not counted" in trial.warnings()
    assert "bank has no indirect costs for 2021" in trial.warnings()
    trial.put("f.csv", "facility_id,date,kind,amount\na,2020-03-01,cost,1")
    assert "in several currencies" in trial.put("d.csv", DATED).refusal()


def test_lineage_names_other_products_files_only_where_they_can_move_the_value(trial):
    defaults, flows = "facility_id,portfolio,product,default_date,ead\n", "facility_id,date,kind,amount\n"
    segments = {"a": "1,one,a", "same_id": "1,one,b", "apart": "2,one,c", "d": "3,two,d", "e": "4,two,e"}
    for month, (name, row) in enumerate(segments.items(), 1):
        trial.put(f"{name}.csv", f"{defaults}{row},2020-0{month}-01,100\n")
    paid = "".join(f"{number},2020-12-31,recovery,1\n" for number in (1, 2, 3))
    trial.put("flows.csv", flows + paid).put("e_flows.csv", flows + "4,2020-12-31,recovery,1\n")
    trial.put("bad.csv", defaults + "5,two,e,soon,1\n").put(
        "x.csv", "portfolio,product,ead,pd,asset_class\none,c,1,0.01,sme\none,c,1,0.01,\n"
    )
    trial.configure("[workout]\nindirect_costs = { two = { 2020 = 5 } }\n[inputs]\nquarantine_share = 0.5").refresh()
    found = dict(trial.rows("SELECT product, list(DISTINCT file_name) FROM marts.lineage GROUP BY 1"))
    assert set(found["a"]) == {"a.csv", "same_id.csv", "flows.csv"}
    assert set(found["c"]) == {"apart.csv", "flows.csv", "x.csv"}
    assert set(found["d"]) == {"d.csv", "e.csv", "flows.csv", "e_flows.csv", "bad.csv"}
