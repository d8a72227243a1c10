"""IRB capital, and the regimes' floors and steps."""

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lgd_models import capital, regimes
from lgd_models.regimes import BASEL, BCB, EBA, US, Margins


def test_all_152_risk_weights_of_basel_ii(reference):
    table = pl.read_csv(reference / "basel_risk_weights.csv")
    classes = {"mortgage": "residential_mortgage", "qrre": "qualifying_revolving"}
    assert table.height * (table.width - 1) == 152
    for column in table.drop("pd_pct"):
        name, _, lgd = column.name.rpartition("_")
        k = capital.requirement(table["pd_pct"] / 100, int(lgd) / 100, classes.get(name, name), sales=5)
        assert 1250 * k == pytest.approx(column.to_numpy(), abs=0.01)


def test_the_other_classes_and_maturities_by_hand():
    # At a PD of 1%, w(50) = 1 - exp(-0.5) = 0.393469, and b = (0.11852 + 0.05478 × 4.605170)² = 0.137486.
    expected = {"corporate": 0.192784, "sovereign": 0.192784, "large_financial": 0.240980, "hvcre": 0.229176}
    assert {name: capital.asset_correlation(0.01, name) for name in expected} == pytest.approx(expected, abs=1e-6)
    assert capital.asset_correlation(0.01, "sme", sales=[1, 27.5, 90]) == pytest.approx(
        [0.152784, 0.172784, 0.192784], abs=1e-6
    )
    longest = (1 + 2.5 * 0.137486) / (1 - 1.5 * 0.137486)
    assert capital.maturity_adjustment(0.01, "bank", maturity=[0.5, 1, 5, 9]) == pytest.approx(
        [1, 1, longest, longest], abs=1e-5
    )
    assert capital.defaulted_requirement(0.5, [0.3, 0.7]) == pytest.approx([0.2, 0])


def test_floors_and_foundation_lgds_blend_after_the_haircut():
    half = {"collateral": "real_estate", "cover": 0.5 / 0.6}
    assert BASEL.lgd_floor("corporate", **half) == pytest.approx((0.25 + 0.10) / 2)
    assert BCB.lgd_floor("other_retail", collateral="financial", cover=2) == 0
    assert capital.foundation_lgd("corporate", **half) == pytest.approx((0.40 + 0.20) / 2)
    assert [capital.foundation_lgd(name) for name in ("sme", "bank", "other_retail")] == [0.4, 0.45, None]
    assert capital.foundation_lgd("corporate", subordinated=True) == 0.75
    names = ("sovereign", "residential_mortgage", "qualifying_revolving", "other_retail")
    assert [BASEL.lgd_floor(name) for name in names] == [0, 0.05, 0.5, 0.3]
    assert [BASEL.pd_floor(name) for name in names] == [0, 0.0005, 0.001, 0.0005]
    assert (US.lgd_floor("residential_mortgage", **half), US.lgd_floor("corporate")) == (0.1, 0)
    assert (US.pd_floor("corporate"), US.rwa_scale, BASEL.rwa_scale) == (0.0003, 1.06, 1)


def test_margins_come_after_the_floors_and_a_methods_own_before():
    choice = regimes.choose(
        {"extrapolation": 0.2, "eba_fallback": 0.45},
        0.3,
        EBA,
        floor=0.35,
        margins=Margins(a=0.01, c=0.02),
        method_margins={"extrapolation": 0.05},
    )
    assert [move.lgd for move in choice.moves] == pytest.approx([0.3, 0.2, 0.25, 0.3, 0.35, 0.36, 0.36, 0.38])
    assert (choice.method, choice.binding_rule) == ("extrapolation", "regime_floor")


def test_under_eba_a_period_that_was_not_observed_brings_in_the_estimated_impact():
    usable = {"observed": 0.4, "extrapolation": 0.5, "eba_fallback": 0.6}
    assert regimes.choose(usable, 0.3, EBA).method == "observed"
    assert regimes.choose(usable, 0.3, EBA, partial=["observed"]).method == "extrapolation"
    assert regimes.choose({"observed": 0.4, "eba_fallback": 0.6}, 0.3, EBA, partial=["observed"]).method == "observed"


@given(st.sampled_from(list(regimes.REGIMES.values())), *[st.floats(0, 1.2)] * 3, st.none() | st.floats(0, 1.2))
def test_no_final_value_is_below_a_floor(regime, estimate, long_run, floor, override):
    choice = regimes.choose({regime.method_order[-1]: estimate}, long_run, regime, floor=floor, override=override)
    assert choice.downturn_lgd == max(estimate if override is None else override, long_run, floor)
