"""Capital, against the risk weights of Basel II, annex 5."""

import pytest

HISTORY = "product,year,default_rate,lgd,exposure\n" + "".join(
    f"{product},{year},0.01,0.25,{1000 if year == 2021 else 7}\n"
    for product in ("loans", "booked")
    for year in (2020, 2021)
)
SETTINGS = "".join(
    f'[segments.bank.{name}]\noverride = 0.45\nreason = "As in the table"\n' for name in ("loans", "booked")
)
HEADER = "facility_id,product,ead,pd,maturity,asset_class,sales,elbe,currency\n"
EXPOSURES = HEADER + (
    "1,loans,100,1%,2.5,Corporate,,,EUR\n"
    "2,loans,200,0.01,,SME,5,,EUR\n"
    "3,loans,300,0.0001,,corporate,,,EUR\n"
    "4,loans,400,1,,corporate,,0.35,EUR\n"
    "Total,,1000,1.0201,,,,,\n"
)


@pytest.fixture
def bank(trial):
    return trial.put("annual.csv", HISTORY).configure(SETTINGS)


def test_exposures_have_their_own_class_the_pd_floor_and_defaults(bank):
    bank.put("e.csv", EXPOSURES).refresh()
    rows = bank.rows("SELECT rwa / ead, line FROM marts.capital_by_exposure WHERE product = 'loans'")
    assert dict(map(reversed, rows)) == pytest.approx({2: 0.9232, 3: 0.7240, 4: 0.1965, 5: 1.25}, abs=1e-4)
    performing = 92.32 + 2 * 72.40 + 3 * 19.65
    [(*found, note)] = bank.rows(
        "SELECT ead, defaulted_ead, rwa, rwa_long_run, rwa_foundation, expected_loss, note "
        "FROM marts.capital WHERE product = 'loans'"
    )
    expected_loss = 0.45 * (1 + 2 + 0.15) + 140
    expected = [1000, 400, performing + 500, performing * 25 / 45, performing * 40 / 45, expected_loss]
    assert found == pytest.approx(expected, abs=0.05)
    assert "floor of 0.05%" in note
    benchmark = bank.value(
        "SELECT rwa FROM marts.capital_by_lgd WHERE product = 'loans' AND lgd_source = 'us_benchmark'"
    )
    assert benchmark == pytest.approx(performing * 31 / 45, abs=0.05)


@pytest.mark.parametrize(("regime", "scale"), [("basel", 1), ("us", 1.06)])
def test_without_exposures_the_latest_book_stands_in(bank, regime, scale):
    bank.configure(f'[downturn]\nregime = "{regime}"\n{SETTINGS}').refresh()
    [(*found, note)] = bank.rows(
        "SELECT ead, pd, lgd, rwa, expected_loss, note FROM marts.capital WHERE product = 'booked'"
    )
    assert found == pytest.approx([1000, 0.01, 0.45, 923.2 * scale, 4.5], rel=1e-4)
    assert "corporate is assumed" in note


def test_an_exposures_class_brings_its_floor(bank):
    bank.put(
        "e.csv",
        HEADER + "1,loans,100,0.01,,Qualifying Revolving,,,\n"
        "2,booked,1,0.01,,qualifying_revolving,,,\n3,booked,1,0.01,,bank,,,\n",
    )
    assert bank.refresh().rows("SELECT product, downturn_lgd FROM marts.downturn_lgd") == [
        ("booked", 0.45),
        ("loans", 0.5),
    ]
    assert bank.rows("SELECT lgd FROM marts.capital_by_exposure ORDER BY facility_id") == [(0.5,), (0.5,), (0.45,)]


def test_currencies_are_not_added_and_a_stray_product_is_not_lost(bank):
    bank.put("e.csv", HEADER + "1,loans,1,0.01,,,,,EUR\n2,loans,1,0.01,,,,,USD\n3,laons,5,0.01,,,,,EUR\n").refresh()
    found = {name: rest for name, *rest in bank.rows("SELECT product, ead, rwa, note FROM marts.capital")}
    assert (found["loans"][:2], found["laons"][:2]) == ([None, None], [5, None])
    assert "several currencies" in found["loans"][2]
    assert "bank / laons in e.csv have no capital" in bank.warnings()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,loans,100,2.5,,,,,", "line 2, column pd: '2.5' is not a PD"),
        ("1,loans,-1,0.01,,,,,", "column ead"),
        ("1,loans,1,0.01,60,,,,", "in years"),
        ("1,loans,1,0.01,,retail,,,", "not a known asset class"),
        ("1,loans,1,0.01,,sme,7000000,,", "millions of euros"),
        ("1,loans,1,0.01,,,,0.4,", "not in default"),
        ("1,loans,1,0.01,,,,,\n1,loans,2,0.01,,,,,", "is also in e.csv, line 2"),
    ],
)
def test_bad_exposures_are_refused(bank, row, message):
    assert message in bank.put("e.csv", HEADER + row).refusal()


def test_margins_follow_the_floor_whether_classes_are_mixed_or_not(trial):
    trial.put("annual.csv", HISTORY.replace("0.25", "0.05")).configure("[downturn]\nmargin_a = 0.05")
    rows = ["loans,1,0.01,,corporate", "loans,1,0.01,,sme", "booked,1,0.01,,other_retail", "booked,1,0.01,,sovereign"]
    trial.put("e.csv", "product,ead,pd,maturity,asset_class\n" + "\n".join(rows)).refresh()
    lgds = [lgd for (lgd,) in trial.rows("SELECT lgd FROM marts.capital_by_exposure ORDER BY line")]
    assert lgds == pytest.approx([0.3, 0.3, 0.35, 0.08 + 0.92 * 0.05 + 0.05])


def test_exposures_that_may_be_misread_bring_warnings(bank):
    rows = "loans,1,0.01,24,sme,8000,USD,2023\nloans,1,0.01,36,sme,9,,2024\n"
    bank.put("e.csv", "product,ead,pd,maturity,asset_class,sales,currency,Year\n" + rows)
    warnings = bank.configure('[segments.bank.loans]\nasset_class = "bank"').refresh().warnings()
    for doubt in ("several dates", "state no currency", "in months", "Sales are in millions", "its exposures are sme"):
        assert doubt in warnings


def test_an_override_alone_prices_exposures_and_their_total_row_is_left_out(trial):
    """Basel II, annex 5: a corporate PD of 1% with an LGD of 45% weighs 92.32%."""
    trial.put("a.csv", "product,year,default_rate,lgd\nloan,2020,0.01,\n")
    trial.put("x.csv", "product,ead,pd,region\nloan,60,0.01,North\nloan,40,0.01,South\n,100,0.01,Total\n")
    trial.configure("[segments.bank.loan]\noverride = 0.45\nreason = 'expert'").refresh()
    assert trial.rows("SELECT ead, rwa, rwa_long_run FROM marts.capital") == [
        (100, pytest.approx(92.32, abs=0.005), None)
    ]
