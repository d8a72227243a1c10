"""The report as a reader meets it: in a browser."""

import csv
import io
import random
import re
import shutil
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from types import SimpleNamespace
from urllib.parse import quote

import duckdb
import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from scipy.special import ndtr

from lgd_models import loss_distribution, rosch_scheule
from pipelines import demo
from pipelines.errors import UsageError
from pipelines.outputs import report
from pipelines.outputs.export import files
from pipelines.outputs.report import changes, curves, overview, page, snapshot
from warehouse.catalogue import marts
from warehouse.errors import WarehouseError
from warehouse.published import history
from warehouse.published.approving import approve

NAMES = [
    "</script><script>alert(1)",
    "<img src=x onerror=alert(1)>",
    "<b>a</b> &amp; <br>%{x} $y$",
    '"it\'s" {{ 7 * 7 }} <!--',
    "住宅按揭 رهن",
    "2020",
]
FIGURES = """() => [...document.querySelectorAll("figure")].map((figure) => {
    const chart = figure.querySelector(".chart");
    const texts = (selector) => [...chart.querySelectorAll(selector)].map((node) => node.textContent);
    return {
        kind: figure.dataset.kind,
        subject: figure.querySelector("bdi").textContent,
        tags: [...figure.querySelectorAll(".tag")].map((tag) => tag.textContent),
        caption: figure.querySelector("figcaption").textContent,
        marks: chart.querySelectorAll(".trace path[d]").length,
        titles: texts(".xtitle, .ytitle"),
        rows: texts(".ytick text"),
        data: chart.data,
        shapes: chart.layout?.shapes,
    };
})"""


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@contextmanager
def opened(browser, project, width=1366, at=""):
    """Fails on any console message, error, dialog or request but that for the file itself."""
    written = project.reports / "report.html"
    address, faults = (written if written.exists() else report.write(project)).as_uri(), []
    with browser.new_context(viewport={"width": width, "height": 768}, offline=True) as context:
        tab = context.new_page()
        for event in ("console", "pageerror", "dialog"):
            tab.on(event, lambda fault: faults.append(str(fault)))
        tab.on("request", lambda request: request.url.partition("#")[0] == address or faults.append(request.url))
        tab.goto(address + at)
        yield tab
    assert faults == []


def printed(tab):
    """The figures as they stand when the browser's print event returns, with no waiting."""
    return tab.evaluate(f"() => {{ dispatchEvent(new Event('beforeprint')); return ({FIGURES})(); }}")


def cells(tab, selector):
    return tab.locator(selector).evaluate_all(
        "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent.replace(/\\s+/g, ' ').trim()))"
    )


def history_of(moodys, products, lgd_scale=1):
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["portfolio", "product", "year", "default_rate", "lgd", "exposure"])
    for product in products:
        # Two years are too few for most charts.
        years = moodys if product in (NAMES[0], "dropped") else moodys.head(2)
        for year, rate, recovery in years.select("year", "default_rate", "recovery_rate").rows():
            writer.writerow([NAMES[0], product, year, rate, lgd_scale * (1 - recovery), 1000])
    return text.getvalue()


@pytest.fixture(scope="module")
def bank(new_trial):
    trial = new_trial()
    demo.create(trial)
    return trial.refresh()


@pytest.fixture(scope="module")
def shown(browser, bank):
    with opened(browser, bank, at="#all") as tab:
        yield tab


@pytest.fixture(scope="module")
def figures(shown):
    return printed(shown)


def figure_of(figures, kind, subject="synthetic_bank / residential"):
    [found] = [figure for figure in figures if (figure["kind"], figure["subject"]) == (kind, subject)]
    return found, {trace["name"]: trace for trace in found["data"]}


def of_mortgages(bank, columns, view, rest=""):
    return bank.rows(
        f"SELECT {columns} FROM marts.{view} WHERE portfolio = 'synthetic_bank' AND product = 'residential' {rest}"
    )


def test_every_chart_is_drawn_and_labelled_for_print(figures):
    assert {figure["kind"] for figure in figures} == {
        *("history", "dependence", "methods", "steps", "distribution", "recoveries", "factor", "losses", "capital"),
        *("diversification", "risk_weights", "devaluation", "benchmark"),
        *("nco_rate", "relative_lgd_to_mean", "peak_nco_rate", "peak_relative_lgd_to_mean"),
    }
    for figure in figures:
        assert figure["marks"], figure["kind"]
        assert figure["titles"], figure["kind"]
        assert ("synthetic" in figure["tags"]) == (not figure["subject"].startswith("moodys"))
    assert "placeholder" in figure_of(figures, "steps", "synthetic_us_top_100 / credit_card")[0]["tags"]
    assert "proxy" in figure_of(figures, "benchmark", "synthetic_hong_kong / residential")[0]["tags"]
    unusable, _ = figure_of(figures, "losses", "synthetic_freddie_mac / multifamily")
    assert "not usable" in unusable["caption"]


def test_the_tables_equal_the_warehouse(shown, bank):
    assert sorted([row[0], row[1], row[5]] for row in cells(shown, ".finals tr[data-segment]")) == sorted(
        [product, f"{final:.1%}", f"{long_run:.1%}"]
        for product, final, long_run in bank.rows("SELECT product, downturn_lgd, long_run_lgd FROM marts.downturn_lgd")
    )
    assert cells(shown, ".finals tr[data-segment='moodys / corporate_bonds']")[0][2::6] == [
        "70.4% to 84.3%",
        "supported",
    ]
    assert "No results have been approved" in shown.inner_text("#approval")
    assert all(message in shown.text_content("#warnings") for message in bank.warnings().splitlines())
    own = ".segment[data-segment='synthetic_bank / residential']"
    assert sorted(
        (row[0], row[-1]) for row in cells(shown, f"{own} :is(.test, .checklist, .challenger) tbody tr")
    ) == sorted(of_mortgages(bank, "status, note", "validation"))
    tallied = "AND (subject IS NULL OR test LIKE 't_test%' OR test = 'normality_rosch_scheule') GROUP BY status"
    assert sorted(shown.locator(f"{own} dd .status").all_inner_texts()) == sorted(
        text for (text,) in of_mortgages(bank, "count(*) || ' ' || status", "validation", tallied)
    )
    assert sorted(row[-1] for row in cells(shown, f"{own} .inputs tbody tr")) == sorted(
        sha for (sha,) in of_mortgages(bank, "sha256", "lineage")
    )
    assert sorted(float(row[1]) for row in cells(shown, f"{own} .parameters tbody tr:not(.group)")) == pytest.approx(
        [value for (value,) in of_mortgages(bank, "estimate", "model_parameters", "ORDER BY 1")], rel=1e-3
    )
    [sums] = bank.rows("SELECT sum(ead), sum(rwa) FROM marts.capital WHERE portfolio = 'synthetic_bank'")
    [total] = cells(shown, ".capital .total")
    # Retail has no foundation figure, so neither has the total.
    assert [*total[:4], total[5]] == ["Total", "USD", *(f"{value:,.0f}" for value in sums), "n/a"]


def test_a_segments_charts_equal_the_warehouse(figures, bank):
    by_year, traces = figure_of(figures, "history")
    drawn = zip(traces["LGD"]["x"], traces["LGD"]["y"], traces["Default rate"]["y"], strict=True)
    assert list(drawn) == of_mortgages(bank, "year, lgd, default_rate", "annual_history", "ORDER BY year")
    [(first, last)] = of_mortgages(bank, "year(start_date), year(end_date)", "downturn_periods", "AND used")
    assert [(shape["x0"], shape["x1"]) for shape in by_year["shapes"]] == [(first - 0.5, last + 0.5)]

    methods, traces = figure_of(figures, "methods")
    [chosen] = of_mortgages(bank, "downturn_lgd, lower, upper", "downturn_lgd_by_method", "AND method = 'credibility'")
    [row], interval = traces["Chosen"]["y"], traces["95% interval"]
    assert methods["rows"][row] == "Credibility"
    assert (
        *traces["Chosen"]["x"],
        *(x for x, y in zip(interval["x"], interval["y"], strict=True) if y == row),
    ) == chosen

    steps = figure_of(figures, "steps")[1]["LGD"]
    values = [lgd for (lgd,) in of_mortgages(bank, "lgd", "downturn_steps", "ORDER BY step")]
    assert np.add(steps["base"], steps["x"]) == pytest.approx([*values, values[-1]])

    [economic] = of_mortgages(
        bank, "unexpected_loss, unexpected_loss_uncorrelated", "loss_distribution", "AND model = 'rosch_scheule'"
    )
    assert figure_of(figures, "capital")[1]["Capital"]["x"] == [*economic, *of_mortgages(bank, "k", "capital")[0]]

    counts = np.zeros(20)
    for trace in figure_of(figures, "distribution")[1].values():
        counts[(20 * np.array(trace["x"])).astype(int)] += trace["y"]
    lgds = np.ravel(of_mortgages(bank, "lgd", "realized_lgd"))
    assert counts.tolist() == np.histogram(lgds, 20, (0, 1))[0].tolist()


def test_the_curves_pass_through_the_published_figures(figures, bank):
    [(lgd, pd, *at_risk)] = of_mortgages(
        bank,
        "downturn_lgd, conditional_pd, value_at_risk, value_at_risk_uncorrelated",
        "loss_distribution",
        "AND model = 'rosch_scheule'",
    )
    _, traces = figure_of(figures, "factor")
    crossings = [np.interp(3.0902, traces[name]["x"], traces[name]["y"]) for name in ("Conditional LGD", "CPD")]
    assert crossings == pytest.approx([lgd, pd], rel=0.005)
    for trace, loss in zip(figure_of(figures, "losses")[0]["data"], at_risk, strict=False):
        assert np.interp(loss, trace["x"], trace["y"]) == pytest.approx(0.001, rel=0.02)
    points, *fits = figure_of(figures, "dependence")[0]["data"]
    rates, recoveries = np.array(points["x"]), np.array(points["y"])
    expected = [
        lambda x: np.polyval(np.polyfit(rates, recoveries, 1), x),
        lambda x: np.polyval(np.polyfit(np.log(rates), recoveries, 1), np.log(x)),
        lambda x: np.polyval(np.polyfit(rates, recoveries, 2), x),
        lambda x: np.exp(np.polyval(np.polyfit(rates, np.log(recoveries), 1), x)),
    ]
    for fit, curve in zip(fits, expected, strict=True):
        assert fit["y"] == pytest.approx(curve(np.array(fit["x"])), abs=1e-4)


def test_the_public_charts_equal_the_warehouse(figures, bank):
    cards = figure_of(figures, "nco_rate", "Federal Reserve: All commercial banks, seasonally adjusted")[1]
    rates = (
        "SELECT nco_rate FROM marts.loss_rates WHERE source = 'fed' AND product = 'credit_card' ORDER BY quarter_end"
    )
    assert cards["Credit cards"]["y"] == [rate for (rate,) in bank.rows(rates)]
    banks, traces = figure_of(figures, "peak_nco_rate", "Call Reports: the 10 largest of 110 filers")
    peaks = dict(
        bank.rows(
            "SELECT entity_name, peak_nco_rate FROM marts.peak_quarters "
            "WHERE source = 'call_report' AND product = 'residential'"
        )
    )
    homes = traces["Residential"]
    assert homes["x"] == [peaks[banks["rows"][round(y)]] for y in homes["y"]]
    assert len(homes["x"]) == 10


def test_the_first_screen_has_each_own_value_with_its_interval_and_verdict(browser, bank):
    own = bank.rows(
        "SELECT portfolio || ' / ' || product, long_run_lgd, downturn_lgd, lower, upper FROM marts.downturn_lgd "
        "WHERE portfolio IN ('moodys', 'synthetic_bank', 'synthetic_car_finance')"
    )
    with opened(browser, bank) as tab:
        assert tab.evaluate("[typeof Plotly, document.querySelectorAll('.segment *:not(noscript)').length]") == [
            "undefined",
            0,
        ]
        for part in ("#use", "#cost", "#approval", ".opening[data-group=own]"):
            box = tab.locator(part).bounding_box()
            assert box["y"] + box["height"] <= 768
        rows = ".opening[data-group=own] tbody tr"
        assert [row[:3] for row in cells(tab, rows)] == [
            [name + " synthetic" * ("synthetic" in name), f"{long_run:.1%}", f"{final:.1%} {lower:.1%} to {upper:.1%}"]
            for name, long_run, final, lower, upper in own
        ]
        assert [label.text_content() for label in tab.locator("[data-group=own] .ranges text").all()][::4] == [
            "0%",
            "100%",
        ]
        for row, (_, *values) in zip(tab.locator(rows).all(), own, strict=True):
            marks = ((".long-run", "cx"), (".downturn", "cx"), (".interval", "x1"), (".interval", "x2"))
            places = [float(row.locator(mark).get_attribute(name).rstrip("%")) / 100 for mark, name in marks]
            assert places == pytest.approx(values, abs=1e-4)
        assert [row[4] for row in cells(tab, rows)[:2]] == [
            "supported No test speaks against it.",
            "evidence missing It could not be back-tested on a downturn.",
        ]
        [supported] = bank.rows(
            "SELECT count(*) FROM marts.downturn_lgd WHERE verdict IN ('pass', 'warn') "
            "AND portfolio IN ('moodys', 'synthetic_bank', 'synthetic_car_finance')"
        )[0]
        assert f"supports {supported} of 6 segments" in tab.inner_text("#use")
        assert "This run is not approved" in tab.inner_text("#use")
        assert "synthetic_hong_kong / residential synthetic proxy" in [
            row[0] for row in cells(tab, ".opening[data-group=benchmark] tr")
        ]
        assert "synthetic_us_top_100" not in "".join(tab.locator(".opening").all_inner_texts())
        placeholders = bank.value("SELECT count(*) FROM marts.downturn_lgd WHERE long_run_source = 'placeholder'")
        assert tab.inner_text("#placeholders").startswith(f"{placeholders} segments")
        # Freddie Mac's dollars are a benchmark's, and stay out.
        cost = bank.value("SELECT sum(rwa - rwa_long_run) FROM marts.capital WHERE portfolio ~ '.*_(bank|finance)'")
        dollars = cells(tab, ".costs tbody tr")[0]
        assert [*dollars[:2], *dollars[5::2]] == [
            "USD synthetic assumed terms",
            "5",
            f"{cost:,.0f}",
            f"{0.08 * cost:,.0f}",
        ]
        assert f"+{cost / 1e9:.2f} billion USD" in tab.inner_text("#cost")


def test_a_segment_from_snapshots_says_what_it_rests_on(shown, bank):
    cars = ".segment[data-segment='synthetic_car_finance / auto']"
    defaults = bank.value("SELECT count(*) FROM marts.realized_lgd WHERE portfolio = 'synthetic_car_finance'")
    assert f"the payments in snapshots, discounted ({defaults} defaults)" in shown.text_content(f"{cars} .rests")
    assert sorted((row[0], int(row[1])) for row in cells(shown, f"{cars} .snapshot-rules tbody tr")) == sorted(
        bank.rows("SELECT meaning, facilities FROM marts.snapshot_rules WHERE facilities > 0")
    )
    assert [(row[0], row[3]) for row in cells(shown, f"{cars} .grades tbody tr")] == [
        (grade, f"{lgd:.1%}")
        for grade, lgd in bank.rows(
            "SELECT grade, downturn_lgd FROM marts.downturn_lgd_by_grade "
            "WHERE portfolio = 'synthetic_car_finance' ORDER BY grade"
        )
    ]


def test_pages_are_drawn_when_opened_and_fit_a_phone(browser, bank):
    def open_pages():
        return tab.locator(".page:visible").evaluate_all("(pages) => pages.map((page) => page.id)")

    with opened(browser, bank, width=390) as tab:
        assert tab.locator(".chart svg").count() == 0
        assert tab.evaluate("document.documentElement.scrollWidth") == 390
        tab.fill("#filter", "_BANK resid")
        assert tab.locator(".finals tbody tr:visible").count() == 4
        assert "Only 2 of 20 segments" in tab.inner_text("#filtered")
        tab.click(".finals tr[data-segment='synthetic_bank / residential'] a")
        assert open_pages() == ["segment/synthetic_bank/residential"]
        tab.locator(".segment:visible [data-kind=history]").scroll_into_view_if_needed()
        tab.locator(".segment:visible [data-kind=history] .trace").first.wait_for()
        assert 0 < tab.locator(".js-plotly-plot").count() < 10
        assert tab.evaluate("document.documentElement.scrollWidth") == 390
        for before in ("segments", "results"):
            tab.go_back()
            tab.locator(f"#{before}").wait_for()
            assert open_pages() == [before]
        tab.evaluate("location.hash = 'segment/no/such'")
        tab.locator("#lost").wait_for()
        assert open_pages() == ["results"]


def test_names_stay_text_and_changes_are_since_the_approved_run(browser, trial, moodys, monkeypatch):
    monkeypatch.setattr(overview, "MOST_ROWS", 2)
    trial.put("history.csv", history_of(moodys, [NAMES[0], "dropped"])).refresh()
    run, before = trial.rows("SELECT run_id, downturn_lgd FROM marts.downturn_lgd")[0]
    approve(trial.working_database, trial.warehouse, run, NAMES[1], datetime.fromisoformat("2025-02-03"), None)
    trial.put("history.csv", history_of(moodys, NAMES, lgd_scale=0.9))
    trial.configure(f"[segments.'{NAMES[0]}'.'{NAMES[0]}']\nmargin_a = 0.02\n").refresh()
    after = dict(trial.rows("SELECT product, downturn_lgd FROM marts.downturn_lgd"))[NAMES[0]]
    name = quote(NAMES[0], safe="")
    with opened(browser, trial, at=f"#segment/{name}/{name}") as tab:
        assert tab.locator(".page:visible h2").all_inner_texts() == [f"{NAMES[0]} / {NAMES[0]}"]
        assert {figure["subject"] for figure in printed(tab) if figure["marks"]} == {f"{NAMES[0]} / {NAMES[0]}"}
        tab.click("nav a[href='#all']")
        rows = {row[0]: row[7:9] for row in cells(tab, ".finals tr[data-segment]")}
        # 77.9% is the figure of an independent fit: see docs/methods.md.
        assert rows.pop(NAMES[0]) == ["77.9%", f"{100 * (after - before):+.1f}"]
        assert rows == {name: ["new", "n/a"] for name in NAMES[1:]}
        assert f"since run {run}, approved by {NAMES[1]} on 2025-02-03" in tab.inner_text("#approval")
        assert "1 of 6 LGDs moved, 5 new, 1 gone" in tab.inner_text("#approval")
        # A tenth off each year's LGD takes a tenth off their mean by defaults, and the margin is as it was set.
        long_run = -0.1 * np.average(1 - moodys["recovery_rate"], weights=moodys["default_rate"])
        [move] = cells(tab, "#results .moves tbody tr")
        assert move[4] == (
            f"Long-run LGD {100 * long_run:+.1f} Downturn method {100 * (after - before - long_run - 0.02):+.1f} "
            "Margin A +2.0"
        )
        assert "Its inputs: history.csv" in move[5]
        assert [row[:2] for row in cells(tab, ".of-files tbody tr")] == [["history.csv", "changed"]]
        assert [f"segments.{NAMES[0]}.{NAMES[0]}.margin_a", "(absent)", "0.02"] in cells(tab, ".of-settings tbody tr")
        assert "Code: the same" in tab.inner_text(".causes")
        assert cells(tab, ".gone tbody tr") == [[f"{NAMES[0]} / dropped", "77.9%", "reported"]]
        assert len(cells(tab, ".ranges tbody tr")) == 2
        assert "See all 6" in tab.inner_text(".opening")
        assert "The first edition gives the final value no interval" in tab.inner_text(".opening")
        assert tab.locator(".segment .inputs tbody tr").count() == len(NAMES)
        figures = printed(tab)
        assert tab.locator(".segment:visible").count() == len(NAMES)
        assert all(figure["marks"] for figure in figures)
        assert figure_of(figures, "risk_weights", NAMES[0])[0]["rows"] == sorted(NAMES)
        assert tab.locator("img").count() == 0

    # As if an earlier release, which had no such setting, had made the approved run.
    with duckdb.connect(trial.warehouse) as connection:
        connection.execute(
            "UPDATE audit.runs SET code_version = 'earlier', settings = json_merge_patch(settings, ?) WHERE run_id = ?",
            ['{"downturn": {"confidence": 0.99}, "hong_kong": {"devaluation": null}}', run],
        )
    with history.opened(trial.warehouse) as record:
        found = changes.read(record, run, "latest")
    assert ["downturn.confidence", "0.99", "0.999"] in found.settings
    assert ["hong_kong.devaluation", "(absent)", "0.6"] in found.unrecorded
    assert [row[:2] for row in found.code] == [["code", '"earlier"']]


def test_notes_are_folded_and_benchmarks_may_stand_alone(browser, bank, trial):
    shutil.copy(bank.warehouse, trial.warehouse)
    with duckdb.connect(trial.warehouse) as connection:
        connection.execute("UPDATE audit.warnings SET needs_action = message NOT LIKE '%still open%'")
        connection.execute("DELETE FROM core.downturn_lgd WHERE portfolio != 'synthetic_freddie_mac'")
    with opened(browser, trial) as tab:
        assert "This project has no segment of its own" in tab.inner_text(".opening")
        assert "of 1 benchmark" in tab.inner_text("#use")
        assert tab.locator("#cost").count() == 0
        assert "still open" not in tab.inner_text("#results")
        tab.click("nav a[href='#warnings']")
        assert "assumed 9%" in tab.inner_text("#warnings")
        assert "still open" not in tab.inner_text("#warnings")
        printed(tab)
        assert "still open" in tab.inner_text("#warnings")


def test_amounts_are_added_only_within_a_currency():
    def segment(portfolio, currency, rwa, synthetic=False):
        amounts = {"ead": 100, "rwa": rwa, "rwa_long_run": 50, "rwa_foundation": None, "expected_loss": 1}
        terms = {"portfolio": portfolio, "currency": currency, "exposure_source": "exposures", "note": None}
        final = {"synthetic": synthetic, "lgd_basis": "workout", "long_run_source": "history"}
        return SimpleNamespace(final=final, capital=[amounts | terms | {"synthetic": synthetic}])

    segments = [
        *(segment("a", None, 51), segment("b", None, 52), segment("a", "USD", 60), segment("b", "USD", 70)),
        *(segment("b", "EUR", 55), segment("c", "USD", 90, synthetic=True)),
    ]
    assert [
        (row["currency"], row["portfolio"], row["cost"], row["labels"]) for row in overview.capital_totals(segments)
    ] == [
        ("USD", None, 30, []),
        ("EUR", None, 5, []),
        ("USD", None, 40, ["synthetic"]),
        (None, "a", 1, []),
        (None, "b", 2, []),
    ]


@pytest.mark.parametrize(("low", "high"), [(0.2, 0.9), (0, 1.07), (-0.1, 0.5), (0.3, 12)])
def test_the_axis_holds_every_value(low, high):
    ticks = overview.scale([{"long_run_lgd": low, "upper": high}, None]).ticks
    assert ticks[0] <= min(low, 0)
    assert ticks[-1] >= max(high, 1)
    assert len(ticks) <= 9


def test_an_empty_project_has_a_report(browser, trial):
    with opened(browser, trial.refresh()) as tab:
        assert "There is no segment yet" in tab.inner_text("#results")


def test_any_optional_value_may_be_null(bank, monkeypatch):
    optional = {view.name: {column.name for column in view.columns if not column.required} for view in marts.VIEWS}
    # Counts and codes that the catalogue does not require, but that no row lacks.
    always = {"month", "defaults", "resolved", "devaluation"}
    chance = random.Random(7)
    monkeypatch.setattr(page, "_plotly", str)
    with files.published(bank) as connection:
        stored = cache(lambda statement: history.records(connection, statement))
        for share in (1, 0.5, 0.2, 0.1, 0.05):

            def with_holes(_, statement, share=share):
                view = re.search(r"marts\.(\w+)", statement)
                names = optional[view[1]] - always if view else ()
                return [
                    {name: None if name in names and chance.random() < share else value for name, value in row.items()}
                    for row in stored(statement)
                ]

            monkeypatch.setattr(snapshot, "records", with_holes)
            text = page.render(snapshot.read(connection))
            assert not [text[: found.end()][-50:] for found in re.finditer(r"\b(?:None|nan)\b", text)]
            assert text.count('class="page segment"') == 20


def test_a_refusal_leaves_the_last_report(bank, trial):
    with pytest.raises(WarehouseError, match="no warehouse"):
        report.write(trial)
    shutil.copy(bank.warehouse, trial.warehouse)
    path = report.write(trial)
    assert report.write(trial, trial.root / "out" / "q4.html").read_bytes() == path.read_bytes()
    with pytest.raises(UsageError, match=r"neither a folder nor a \.html file"):
        report.write(trial, trial.warehouse)
    with duckdb.connect(trial.warehouse) as connection:
        connection.execute("DROP VIEW marts.validation")
    with pytest.raises(WarehouseError, match=r"earlier release.*lgd refresh.*validation"):
        report.write(trial)
    assert list(trial.reports.iterdir()) == [trial.reports / "report.html"]
    assert path.read_bytes() == (trial.root / "out" / "q4.html").read_bytes()


@pytest.mark.parametrize(
    ("omega", "b", "rho"),
    [(0.25, 0.3, 0.8), (0.25, 0.3, 0), (0.25, 0.3, 1), (0.25, 0.3, -1), (0.25, 0, 0), (0, 0.3, 0.5), (0.7, 2.5, -0.5)],
)
def test_the_drawn_curves_agree_with_the_library(omega, b, rho):
    parameters = {"gamma0": -2.2, "omega": omega, "beta0": 0.6, "b": b, "rho": rho}
    exact, drawn = rosch_scheule.Model(**parameters), curves.TwoFactor(**parameters)
    losses = np.linspace(0, 1.1, 8) * loss_distribution.measures(exact).value_at_risk
    assert drawn.exceedance(losses) == pytest.approx(loss_distribution.exceedance(exact, losses), rel=0.04, abs=1e-5)
    z = np.array([2.5])
    assert drawn.conditional_pd(z) == pytest.approx(exact.conditional_pd(ndtr(2.5)), abs=1e-6)
    assert drawn.conditional_lgd(z) == pytest.approx(exact.downturn_lgd(ndtr(2.5)), abs=1e-6)
    assert curves.downturn_lgd_given(0.4, np.array([b]), rho, 0.999) == pytest.approx(
        rosch_scheule.downturn_lgd_given(0.4, b, rho), abs=1e-5
    )
