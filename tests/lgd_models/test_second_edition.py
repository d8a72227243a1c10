"""The second edition's final value, grades, exposures and validation. Moody's figures are check values."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy.special import ndtr, ndtri

from lgd_models import capital, downturn, editions, exposures, validation
from lgd_models.exposures import Level
from lgd_models.periods import Span

BASEL = editions.edition(2).regimes["basel"]
CORPORATE = downturn.Terms(asset_class="corporate")


def years_of(lgds, rates):
    return pl.DataFrame({"year": range(2001, 2001 + len(lgds)), "lgd": lgds, "default_rate": rates})


def findings(result, **options):
    return {one.test: one for one in validation.review(result, **options)}


def verdict(result, **options):
    return validation.verdict(result, validation.review(result, **options))


@pytest.mark.parametrize("regime", ["basel", "us"])
def test_it_is_the_default_and_takes_the_higher_of_credibility_and_observed(moodys, regime):
    result = downturn.estimate(moodys, regime=regime)
    assert (result.edition, result.method) == (2, "credibility")
    assert [result.downturn_lgd, result.lower, result.upper] == pytest.approx([0.78025, 0.70400, 0.84302], abs=1e-5)
    assert result.note == "the higher of credibility (78.0%) and observed (74.9%)"
    assert downturn.estimate(moodys, regime=regime, edition=1).lower is None


def test_the_interval_is_widened_to_hold_the_value_before_margins(moodys):
    """2001 alone, whose LGD is 78.4%, is above the model's value."""
    year = Span(date(2001, 1, 1), date(2001, 12, 31), date(2001, 12, 31))
    result = downturn.estimate(moodys, terms=downturn.Terms(periods=[year], margin_a=0.1))
    assert (result.method, result.downturn_lgd) == ("observed", pytest.approx(0.884, abs=0.001))
    assert result.upper == pytest.approx(0.84302, abs=1e-5)
    overridden = downturn.estimate(moodys, terms=downturn.Terms(override=0.9, reason="a worked case"))
    assert [overridden.lower, overridden.upper] == pytest.approx([0.70400, 0.9], abs=1e-5)


def test_the_other_regimes_keep_their_first_method(moodys):
    methods = [downturn.estimate(moodys, regime=name).method for name in ("bcb", "eba")]
    assert methods == ["quantile", "eba_fallback"]
    assert downturn.estimate(moodys.head(4), regime="bcb").method in ("credibility", "observed")


def test_under_eba_margin_c_is_the_error_of_the_chosen_estimate():
    """Fifty LGDs of 0.2 and fifty of 1 have a deviation of 0.402, and their mean an error of 0.0402."""
    spread = np.std([0.2, 1] * 50, ddof=1)
    history = years_of([0.3, 0.6, 0.3], 0.02).with_columns(defaults=100, lgd_std=spread)
    terms = downturn.Terms(periods=[Span(date(2002, 1, 1), date(2002, 12, 31), date(2002, 12, 31))])
    first, second = (downturn.estimate(history, regime="eba", terms=terms, edition=one) for one in (1, 2))
    assert (first.downturn_lgd, second.downturn_lgd) == pytest.approx((0.6 + 0.1, 0.6 + spread / 10))
    assert second.steps["note"][-1] == "the standard error of observed"
    # Without that spread, the one year is as uncertain as the three are apart.
    plain = downturn.estimate(history.drop("lgd_std"), regime="eba", terms=terms)
    assert plain.downturn_lgd == pytest.approx(0.6 + np.std([0.3, 0.6, 0.3], ddof=1))


def graded_bank(seed, grades, years=20, defaults=500):
    """Each grade's LGD is Φ(a + g f), and single defaults scatter around that."""
    random = np.random.default_rng(seed)
    factor = random.permutation(ndtri((np.arange(years) + 0.5) / years))
    rows = []
    for year, f in enumerate(factor, 2001):
        for grade, (level, slope, *share) in grades.items():
            count = random.binomial(round(50 * defaults * (share or [1])[0]), ndtr(-2.11 + 0.25 * f))
            mean = ndtr(level + slope * f)
            lgds = random.beta(2 * mean, 2 * (1 - mean), count)
            rows.append(pl.DataFrame({"lgd": lgds}).with_columns(year=year, grade=pl.lit(grade, pl.String)))
    cases = pl.concat(rows).with_columns(default_date=pl.date("year", 6, 30), ead=1.0)
    history = cases.group_by("year").agg(pl.col("lgd").mean(), lgd_std=pl.col("lgd").std(), defaults=pl.len())
    return history.with_columns(obligors=50 * defaults * len(grades)), cases


@pytest.mark.parametrize("seed", range(3))
def test_a_cyclical_grade_and_a_steady_one_each_get_their_own_value(seed):
    history, cases = graded_bank(seed, {"secured": (-0.7, 0.25), "unsecured": (0.3, 0)})
    truth = ndtr([-0.7 + 0.25 * 3.0902, 0.3])
    first, second = (downturn.estimate(history, facilities=cases, edition=one).grades for one in (1, 2))
    assert second["downturn_lgd"].to_list() == pytest.approx(truth, abs=0.03)
    assert (second["lower"] < second["downturn_lgd"]).all()
    assert second["frye_lgd"].is_between(second["frye_lower"], second["frye_upper"]).all()
    assert abs(first["downturn_lgd"].to_numpy() - truth).min() > 0.05


def test_a_thin_grade_leans_on_its_segment_and_a_change_of_order_is_reported():
    grades = {"a": (-0.3, 0.35), "b": (0.0, 0), "thin": (-0.3, 0, 0.002), None: (0.0, 0, 0.1)}
    history, cases = graded_bank(0, grades)
    result = downturn.estimate(history, facilities=cases)
    rows = {row["grade"]: row for row in result.grades.to_dicts()}
    assert rows["a"]["downturn_lgd"] > rows["b"]["downturn_lgd"] > rows["a"]["long_run_lgd"]
    assert "b and a" in result.warnings.filter(about="grades")["message"].item()
    assert rows["thin"]["downturn_lgd"] > rows["thin"]["long_run_lgd"] + 0.05
    assert rows[None]["defaults"] > 0


def test_a_grade_with_only_a_last_resort_keeps_the_spread_and_says_so():
    """The benchmark takes 8% of the recoveries, of the segment and so of each grade."""
    cases = pl.DataFrame({"default_date": date(2001, 1, 1), "ead": 1.0, "lgd": [0.2, 0.6], "grade": ["a", "b"]})
    grades = downturn.estimate(pl.DataFrame({"year": [2001], "defaults": 2, "lgd": 0.4}), facilities=cases).grades
    assert grades["downturn_lgd"].to_list() == pytest.approx([0.264, 0.632])
    assert set(grades["method"]) == {"spread"}
    assert grades["note"].str.contains("no method is usable on the grade").all()


def test_the_lgd_in_default():
    found = capital.lgd_in_default([0.85, 0.45, 1.1, 0.5], [0.6, 0.6, 0.6, 1.08], [0.45, 0.45, 0.45, 1.0])
    assert found == pytest.approx([0.89091, 0.6, 1.1, 0.58], abs=1e-5)


def test_an_exposure_in_default_builds_on_its_own_its_workouts_or_the_long_run_estimate():
    rows = pl.DataFrame({"ead": 100.0, "pd": 1.0, "elbe": [0.85, None, None], "workout_elbe": [0.1, 0.85, None]})
    first, second = (exposures.priced(rows, Level(0.6, 0.45), BASEL, CORPORATE, edition=one) for one in (1, 2))
    assert first["k"].to_list() == pytest.approx([0, 0.15, 0.15])
    assert second["k"].to_list() == pytest.approx([0.04091, 0.04091, 0.15], abs=1e-5)
    assert "its open workout" in second["note"][1]
    totals = exposures.totals(second, BASEL, {"same": 0.6})
    assert totals["final"]["rwa"] == totals["same"]["rwa"] == pytest.approx(1250 * 0.23182, abs=0.01)
    assert totals["long_run"]["rwa"] == pytest.approx(0, abs=1e-9)


def test_each_exposure_takes_its_grade_and_the_floor_of_its_own_collateral():
    """CRE32.16-17: property worth the exposure secures 60% of it, for a floor of 0.6 × 10% + 0.4 × 25%."""
    rows = pl.DataFrame(
        [
            (None, None, None, None, 0.26, "segment"),
            (None, "real_estate", 100, None, 0.17, "segment"),
            (None, "financial", 150, None, 0.13, "segment"),
            (None, "financial", None, None, 0.26, "segment"),
            ("high", "none", None, None, 0.51, "grade"),
            ("unknown", None, None, None, 0.26, "segment"),
            ("high", "real_estate", 100, "bank", 0.6 * 0.2 + 0.4 * 0.45, "foundation"),
        ],
        schema=["grade", "collateral", "collateral_value", "asset_class", "expected", "source"],
        orient="row",
    ).with_columns(ead=100.0, pd=0.01)
    segment, grades = Level(0.26, 0.1, 0.01, 0.12), {"high": Level(0.51, 0.4, 0.01, 0.5)}
    priced = exposures.priced(rows, segment, BASEL, CORPORATE, grades=grades)
    assert priced["lgd"].to_list() == pytest.approx(priced["expected"].to_list())
    assert priced["lgd_from"].equals(priced["source"])
    assert "takes the foundation LGD" in priced["note"][-1]
    # Basel II, annex 5: a PD of 1% with an LGD of 45% weighs 92.32%.
    total = exposures.totals(priced, BASEL, {})["final"]["rwa"]
    assert total == pytest.approx(92.32 * priced["expected"].sum() / 0.45, rel=1e-4)
    assert set(exposures.priced(rows, segment, editions.edition(1).regimes["basel"], CORPORATE, edition=1)["lgd"]) == {
        0.26
    }


RATES = [0.01, 0.03, 0.015, 0.02, 0.008, 0.025, 0.012, 0.018, 0.03, 0.01, 0.015, 0.05, 0.06, 0.01]
STEADY = [0.40, 0.42, 0.39, 0.41, 0.40, 0.43, 0.38, 0.41, 0.42, 0.39, 0.40, 0.44, 0.45, 0.40]


@pytest.mark.parametrize(
    ("lgds", "rates", "status", "reason"),
    [
        (STEADY, RATES, "pass", "The data support it"),
        ([*STEADY[:11], 0.75, 0.8, 0.4], RATES, "fail", "The evidence is against it, by back_test"),
        ([*STEADY[:11], 0.4, 0.41, 0.4], [*RATES[:11], 0.018, 0.02, 0.01], "open", "Evidence is missing, by back_test"),
        ([*STEADY[:13], 0.8], RATES, "pass", "The data support it"),
    ],
    ids=["as expected", "far higher in a downturn", "no downturn followed", "a high LGD in a good year"],
)
def test_the_back_test_allows_for_the_later_default_rates(lgds, rates, status, reason):
    result = downturn.estimate(years_of(lgds, rates))
    assert [(one.test, one.status) for one in validation.back_test(result)] == [("back_test", status)]
    assert verdict(result).reason.startswith(reason)


def test_a_short_history_lacks_evidence_once_and_fails_nothing(moodys):
    result = downturn.estimate(moodys.tail(4))
    found = findings(result)
    assert "fail" not in {one.status for one in found.values()}
    assert "Likewise downturn_covered" in found["years_covered"].note
    assert not {"downturn_covered", "public_series", "normality_frye"} & set(found)
    assert verdict(result).status == verdict(downturn.estimate(moodys.tail(4), edition=1)).status == "open"


def test_a_verdict_quotes_the_whole_of_the_first_note_and_nothing_of_its_echoes(moodys):
    assert "Likewise" not in verdict(downturn.estimate(moodys.tail(4))).reason
    doubt = validation.Finding("own", "warn", "Sales fell. Likewise prices.")
    assert validation.verdict(downturn.estimate(moodys), [doubt]).reason.endswith(doubt.note)


def test_the_order_up_to_a_method_holds_all_of_its_place():
    assert BASEL.order_up_to("credibility") == BASEL.order_up_to("observed") == ("credibility", "observed")
    assert BASEL.order_up_to("frye_jacobs") == ("credibility", "observed", "rosch_scheule", "frye_jacobs")
    with pytest.raises(ValueError, match="method must be one of credibility, observed"):
        BASEL.order_up_to("haircut")


def test_a_sensitivity_warns_only_if_it_leaves_the_interval(moodys):
    assert {one.status for one in validation.sensitivities(downturn.estimate(moodys), limit=0.0001)} == {"pass"}
    # Without 2008 and 2009, the last seven years hold no downturn.
    window, *others = validation.sensitivities(downturn.estimate(moodys.tail(7)))
    assert (window.status, {one.status for one in others}) == ("warn", {"pass"})
    assert 0.72615 + window.value < 0.56887 == pytest.approx(0.72615 - window.threshold, abs=1e-4)
    # Without default rates there is no interval, so the limit holds.
    broken = pl.DataFrame({"year": range(30), "lgd": [0.8] * 8 + [0.3] * 22, "defaults": 10})
    terms = downturn.Terms(method="us_benchmark", reason="a worked case")
    moved = [validation.sensitivities(downturn.estimate(broken, terms=terms, edition=one))[0] for one in (1, 2)]
    assert [one.status for one in moved] == ["fail", "warn"]
    assert moved[1].value == pytest.approx(0.92 * (0.3 - 13 / 30))


@pytest.mark.parametrize("edition", [1, 2])
def test_under_eba_a_value_below_the_reference_fails_until_it_is_explained(moodys, edition):
    terms = downturn.Terms(periods=[Span(date(2008, 1, 1), date(2009, 12, 31), date(2009, 12, 31))])
    result = downturn.estimate(moodys, regime="eba", terms=terms, edition=edition)
    found = findings(result)["reference_value"]
    assert (found.status, found.threshold) == ("fail", pytest.approx(0.766, abs=0.001))
    assert verdict(result).status == "fail"
    assert (
        findings(result, recorded={"reference_value": "2001 was a wave of frauds"})["reference_value"].status == "pass"
    )
    assert "reference_value" not in findings(downturn.estimate(moodys, terms=terms, edition=edition))


def test_one_bad_year_of_predictions_is_one_failure_and_only_a_doubt_about_the_value(moodys):
    day = date(2014, 6, 30)
    cases = pl.DataFrame({"lgd": np.linspace(0.5, 0.9, 60), "grade": ["a"] * 30 + ["b"] * 30}).with_columns(
        **dict.fromkeys(("default_date", "end_date", "records_until"), day),
        predicted_lgd=pl.when(grade="a").then(0.2).otherwise(0.55),
        **{"resolved": True, "ead": 1.0, "discount_rate": 0.05, "rate_source": pl.lit("own")},
    )
    failed = [
        [one.test for one in validation.predictions(cases) if one.status == "fail"],
        [name for name, one in findings(downturn.estimate(moodys), workouts=cases).items() if one.status == "fail"],
    ]
    assert failed == [["t_test", "loss_shortfall", "t_test_grade_a", "t_test_grade_b"], ["t_test"]]
    assert verdict(downturn.estimate(moodys), workouts=cases).status == "warn"
    assumed = cases.with_columns(rate_source=pl.lit("assumed"))
    assert verdict(downturn.estimate(moodys), workouts=assumed).reason.startswith(
        "Evidence is missing, by risk_premium"
    )
