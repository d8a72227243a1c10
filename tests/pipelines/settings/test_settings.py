import re
from datetime import date

import pytest

from pipelines import settings, starter
from pipelines.errors import InputError
from pipelines.ingest import settings_file


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "lgd.toml").write_bytes(text.encode(encoding))
        return settings_file.load(tmp_path / "lgd.toml")

    return load


def test_an_empty_file_gives_the_documented_defaults(load):
    found = load("")
    assert (found.workout.discount_rate, found.workout.max_recovery_months) == (None, 60)
    assert (found.loss_rates.reference_date, found.hong_kong.devaluation) == (date(1997, 12, 31), 0.6)
    assert (found.downturn.regime, found.downturn.confidence, found.compute.scheduler) == ("basel", 0.999, None)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_is_read(load, encoding, caplog):
    assert load("# é\r\n[hong_kong]\r\ndevaluation = 1\r\n", encoding).hong_kong.devaluation == 1
    assert ("read as Windows-1252" in caplog.text) == (encoding == "cp1252")


def test_the_template_shows_every_key_and_the_true_defaults(load):
    template = starter.template("lgd.toml")
    assert load(template) == settings.Settings(edition=2)
    shown = load(re.sub(r"(?m)^# (\w+ = |\[\w+(\.\w+)+\]$)", r"\1", template))
    assert shown.portfolios["card_peers"].model_fields_set == set(settings.Portfolio.model_fields)
    assert shown.of("bank", "mortgages").model_fields_set == set(settings.Segment.model_fields)
    assert shown.indicators["our_prices"].model_fields_set == set(settings.Indicator.model_fields)
    for key in (key for key in settings.known_keys() if "NAME" not in key):
        *sections, name = key.split(".")
        section, default = shown, settings.Settings()
        for step in sections:
            section, default = getattr(section, step), getattr(default, step)
        assert name in section.model_fields_set
        if isinstance(value := getattr(default, name), str | float | int | list) and name not in ("periods", "edition"):
            assert getattr(section, name) == value


def test_a_segment_takes_from_downturn_what_it_does_not_set(load):
    found = load("[downturn]\nmargin_a = 0.1\nmargin_b = 0.2\n[segments.a.b]\nmargin_a = 0")
    assert [(own.margin_a, own.margin_b) for own in (found.of("a", "b"), found.of("a", "c"))] == [(0, 0.2), (0.1, 0.2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[workout]\n\ndiscount_rte = 0.05", r"line 3: workout.discount_rte .* Did you mean workout.discount_rate\?"),
        ("confidence = 0.99", r"line 1: .* Did you mean downturn.confidence\?"),
        ("[hongkong]\ndevaluation = 0.5", r"line 1: .* Did you mean hong_kong\?"),
        ("[workout]\ndiscount_rate = 5", r"line 2: workout.discount_rate is 5, .* 5% is 0.05"),
        ('[workout]\ndiscount_rate = "5%"', r"without quotes"),
        ("[workout]\ndiscount_rate = nan", r"finite"),
        ("[workout]\ndiscount_rate = 0,05", r"not valid TOML.*line 2"),
        ('[loss_rates]\nreference_quarter = "1997Q5"', r'such as "1997Q4"'),
        ('[downturn]\nregime = "fed"', r"should be 'basel', 'eba', 'us' or 'bcb'"),
        ('[downturn]\nregime = "eba"\nmargin_c = 0', r"line 3: downturn.margin_c is 0, and the eba regime needs more"),
        ('[compute]\nmemory_gigabytes = "8GB"', r"without quotes or a unit"),
        ('[compute]\nshared_storage = "s3://key:se/cret@bucket"', r"is not shown, and should hold no password"),
        ("edition = 3", r"line 1: edition is 3"),
        ("[workout]\nedition = 2", r"Did you mean edition"),
        ("[regimes.basel]", r"is the name of a built-in regime"),
        ("[regimes.ours]\nlgd_floors = { sme = { value = 0.2 } }", r"sme.citation is missing"),
        ('[regimes.ours]\nlgd_floors = { sme = { value = 20, citation = "x" } }', r"5% is 0.05"),
        ('[regimes.ours]\norder = { methods = ["frye"], citation = "x" }', r"must end in us_benchmark"),
        ('[regimes.ours]\norder = { methods = ["fry"], citation = "x" }', r"line 2: regimes.ours.order.methods.*'fry'"),
        ("[downturn]\nmargin_a = 5", r"5% is 0.05"),
        ("[downturn]\ngiven_b = 0.2", r"Set both given_b and given_rho"),
        ('[segments.a.b]\ndrivers = ["gdp"]', r"line 2: segments.a.b.drivers has 'gdp', which is no indicator"),
        ("[segments.a.b]\noverride = 0.4", r"needs a reason"),
        ('[segments.a.b]\noverride = 40\nreason = "x"', r"5% is 0.05"),
        ('[segments.a.b]\npublic_portfolio = "us"', r"The public portfolios are us_all_banks, us_top_100"),
        ("[downturn]\nperiods = [{ start = 2009-01-01, end = 2009-12-31 }]", r"periods.reason is missing"),
        ('[downturn]\nperiods = [{ start = 2009-01-01, end = 2008-01-01, reason = "x" }]', r"ends before it starts"),
        ('[downturn]\nperiods = [{ start = "2009", end = 2010-01-01, reason = "x" }]', r"a date without quotes"),
        ('[indicators.mine]\nseries = "x"', r"needs series, measure and worse"),
        ("[scenarios]\nbad = { us_gdp = -4 }", r"is a growth of -400%"),
        ('[inputs]\nencoding = "klingon"', r"should be an encoding"),
        ('[workout]\nreference_rates = { usd = "X" }', r"a currency in capitals"),
        ('[workout]\nreference_rates = { USD = { 1y = "X" } }', r"a tenor in months"),
        ("workout = 1", r"is a section"),
        ('[downloads]\nsources = ["fed"]', r"line 2: downloads.sources has 'fed', and should be 'fred', 'ffiec'"),
        ('[downloads]\nsources = "fred"', r"square brackets"),
        ('[downloads.base_urls]\nfred = "https://me:pw@host"', r"is not shown, and should hold no password"),
        ('[peer_groups]\na = [1]\nb = ["JPM"]', r"line 3: peer_groups.b has 'JPM', and should be an RSSD id"),
        ("[peer_groups]\ntop_100 = [1]", r"none that the warehouse uses"),
        ('[portfolios.a]\nentity = 1\n[portfolios.b]\nentity = "peers"', r"line 4: .* nor a peer group"),
        ("[portfolios.a]\nentty = 1", r"Did you mean portfolios.NAME.entity"),
        ('[schedule]\ncron = "0 25 * * *"', r"five fields of cron"),
        ('[schedule]\ntimezone = "Mars"', r"should be a time zone"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_line_and_a_remedy(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
