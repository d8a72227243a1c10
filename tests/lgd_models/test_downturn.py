"""The whole decision without a warehouse. Moody's figures are the check values in docs/methods.md."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from lgd_models import downturn, exposures, regimes, rosch_scheule, validation
from lgd_models.periods import Span

MOODYS = {
    "rosch_scheule": 0.77948,
    "frye": 0.79640,
    "frye_jacobs": 0.69390,
    "observed": 0.74891,
    "us_benchmark": 0.6562,
}


def test_moodys_table_gives_its_final_value_with_every_method_and_step(moodys):
    result = downturn.estimate(moodys, edition=1)
    assert (result.downturn_lgd, result.method) == (pytest.approx(0.77948, abs=1e-5), "rosch_scheule")
    methods = {row["method"]: row for row in result.methods.to_dicts()}
    assert {name: methods[name]["downturn_lgd"] for name in MOODYS} == pytest.approx(MOODYS, abs=1e-5)
    assert all(row["usable"] or row["note"] for row in methods.values())
    assert result.periods.filter("used")["peak_date"].dt.year().to_list() == [1990, 2001]
    assert result.steps["lgd"][0] == pytest.approx(0.6263, abs=1e-5)
    assert result.steps["change"].sum() == pytest.approx(result.downturn_lgd)
    summary = result.summary()
    assert summary.startswith("Downturn LGD 77.95%, by rosch_scheule under the basel regime; long-run LGD 62.63%")
    assert "not usable  given_b and given_rho are not set" in summary


def test_a_short_history_passes_over_the_factor_model_and_says_why(moodys):
    result = downturn.estimate(moodys.filter(pl.col("year").is_between(1997, 2004)), edition=1)
    assert (result.downturn_lgd, result.method) == (pytest.approx(0.74891, abs=1e-5), "observed")
    assert "not rosch_scheule (needs 10 whole years with an LGD, has 8" in result.note


def test_default_rates_alone_need_an_anchor(moodys):
    rates = moodys.select("year", "default_rate")
    assert downturn.estimate(rates).downturn_lgd is None
    assert downturn.estimate(rates).summary().startswith("No downturn LGD: no long-run LGD")
    anchored = downturn.estimate(rates, anchor=downturn.Anchor(0.6263))
    assert (anchored.downturn_lgd, anchored.method) == (pytest.approx(0.6939, abs=1e-4), "frye_jacobs")


@pytest.mark.parametrize(("override", "expected"), [(0.45, (0.45, "override")), (0.1, (0.25, "regime_floor"))])
def test_an_override_needs_no_long_run_lgd_and_keeps_the_floor_but_no_margin(moodys, override, expected):
    terms = downturn.Terms(override=override, reason="expert", asset_class="corporate", margin_a=0.02)
    result = downturn.estimate(moodys.select("year", "default_rate"), terms=terms)
    assert (result.downturn_lgd, result.binding_rule) == expected
    assert (result.method, result.uplift, result.lower) == (None, None, None)
    assert result.steps["change"].sum() == pytest.approx(expected[0])
    assert "set an override" not in result.summary()


def test_an_override_is_spread_by_what_each_grade_has_left_to_lose():
    """The segment goes from 0.4 to 0.7, which is half of the way to 1."""
    days = [date(year, 6, 1) for year in range(2001, 2011) for _ in range(20)]
    facilities = pl.DataFrame({"default_date": days, "ead": 1.0, "grade": ["A", "B"] * 100, "lgd": [0.2, 0.6] * 100})
    history = pl.DataFrame({"year": range(2001, 2011), "obligors": 1000, "defaults": 20, "lgd": 0.4})
    grades = downturn.estimate(
        history, facilities=facilities, terms=downturn.Terms(override=0.7, reason="expert")
    ).grades
    assert grades["downturn_lgd"].to_list() == pytest.approx([0.6, 0.8])
    assert set(grades["method"]) == {"spread"}


def test_under_eba_a_method_with_an_interval_takes_margin_c_from_its_width(moodys):
    lower, upper = rosch_scheule.fit(moodys).interval()
    result = downturn.estimate(moodys, regime="eba", terms=downturn.Terms(method="rosch_scheule", reason="approved"))
    assert result.downturn_lgd == pytest.approx(MOODYS["rosch_scheule"] + (upper - lower) / 2 / 1.96, abs=1e-5)


def test_the_point_in_time_models_sensitivity_holds_the_drivers_where_they_were(moodys):
    """The scenario lies far from the driver's mean, so a refit at its own mean would move much further."""
    years = moodys.with_columns(growth=(pl.col("year") % 5) / 100 - pl.col("default_rate"))
    driver = downturn.Indicator("growth", years.select(date=pl.date("year", 6, 30), value="growth"), "low")
    terms = downturn.Terms(method="rosch_scheule_pit", reason="approved", drivers_at="slump")
    result = downturn.estimate(moodys, drivers=[driver], scenarios={"slump": {"growth": -0.05}}, terms=terms)

    def fitted(some):
        return rosch_scheule.fit(some, drivers=["growth"]).at({"growth": -0.05}).downturn_lgd()

    moves = [fitted(some) - fitted(years) for some in (years.head(22), years.tail(22))]
    found = {one.test: one.value for one in validation.sensitivities(result)}
    assert result.downturn_lgd == pytest.approx(fitted(years))
    assert found["sensitivity_window"] in [pytest.approx(move) for move in moves]


def test_terms_date_the_downturn_and_facilities_fill_it():
    days = [date(2008, 3, 1)] * 10 + [date(2008, 9, 1)] * 10 + [date(2009, 3, 1)] * 20
    facilities = pl.DataFrame({"default_date": days, "ead": 1.0, "lgd": [0.2] * 10 + [0.8] * 10 + [0.3] * 20})
    history = pl.DataFrame({"year": [2008, 2009], "obligors": 1000, "defaults": 20, "lgd": [0.5, 0.3]})
    terms = downturn.Terms(periods=[Span(date(2008, 7, 1), date(2008, 12, 31), date(2008, 12, 31))], margin_a=0.02)
    result = downturn.estimate(history, facilities=facilities, terms=terms)
    assert (result.downturn_lgd, result.method, result.dated_by) == (pytest.approx(0.82), "observed", "user")


def test_an_indicator_dates_the_downturn_under_eba_and_a_missing_one_is_named(moodys):
    figures = moodys.select(date=pl.date("year", 12, 31), value=(pl.col("year") == 2001).cast(pl.Float64))
    given = [downturn.Indicator("stress", figures, "high"), downturn.Indicator("absent", figures.clear(), "low")]
    result = downturn.estimate(moodys, regime="eba", indicators=given, terms=downturn.Terms(margin_c=0))
    assert result.downturn_lgd == pytest.approx(1 - moodys.filter(year=2001)["recovery_rate"].item())
    assert "leave out absent" in result.warnings.filter(about="periods")["message"].item()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda years: downturn.estimate(years, regime="mars"), "basel, eba"),
        (lambda years: downturn.estimate(years, edition=9), "edition must be"),
        (lambda years: downturn.estimate(years, confidence=99.9), "confidence"),
        (lambda years: downturn.estimate(years.clear()), "no years"),
        (lambda years: downturn.estimate(pl.concat([years, years])), "one row per year"),
        (lambda years: downturn.estimate(years, facilities=years), "facilities lacks"),
        (lambda years: downturn.estimate(years, portfolio=downturn.Portfolio(years.clear())), "history's product"),
        (lambda years: downturn.Terms(override=0.5), "needs a reason"),
        (lambda years: downturn.Terms(asset_class="retail"), "one of corporate"),
    ],
)
def test_a_wrong_call_is_refused_at_once(moodys, call, message):
    with pytest.raises(ValueError, match=message):
        call(moodys)


def test_the_back_test_and_the_sensitivities_of_a_formula():
    """With equal weights the first three years average 0.3, all six 0.45, and the last four 0.55."""
    history = pl.DataFrame({"year": range(2001, 2007), "default_rate": 0.01, "lgd": [0.2, 0.3, 0.4, 0.5, 0.6, 0.7]})
    result = downturn.estimate(
        history, edition=1, terms=downturn.Terms(method="us_benchmark", reason="a known formula")
    )
    found = {one.test: one for one in (*validation.back_test(result), *validation.sensitivities(result))}
    assert (found["back_test"].value, found["back_test"].status) == (pytest.approx(0.08 + 0.92 * 0.3 - 0.65), "fail")
    assert abs(found["sensitivity_window"].value) == pytest.approx(0.92 * 0.1)
    assert abs(found["sensitivity_one_year"].value) == pytest.approx(0.92 * 0.05)


def test_exposures_are_priced_as_in_basels_table():
    """Basel II, annex 5: a corporate PD of 1% with an LGD of 45% weighs 92.32%."""
    rows = pl.DataFrame({"ead": [100.0, 50.0], "pd": [0.01, 1.0], "elbe": [None, 0.35]})
    priced = exposures.priced(rows, exposures.Level(0.45), regimes.BASEL, downturn.Terms())
    assert priced["rwa"].to_list() == pytest.approx([92.32, 12.5 * 0.1 * 50], abs=0.005)
    assert exposures.totals(priced, regimes.BASEL, {})["final"]["expected_loss"] == pytest.approx(17.95)
    with pytest.raises(ValueError, match="no exposures"):
        exposures.totals(priced.clear(), regimes.BASEL, {})


def test_the_order_of_the_exposures_changes_no_digit_of_their_totals():
    random = np.random.default_rng(0)
    rows = pl.DataFrame({"ead": random.lognormal(9, 2, 5000), "pd": random.random(5000) / 10})
    priced = exposures.priced(rows, exposures.Level(0.45, 0.3), regimes.BASEL, downturn.Terms())
    found, shuffled = (
        exposures.totals(one, regimes.BASEL, {"other": 0.6}) for one in (priced, priced[random.permutation(5000)])
    )
    assert found == shuffled
    assert found["other"]["ead"] == pytest.approx(sum(rows["ead"]), rel=1e-12)
