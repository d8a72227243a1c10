"""How the report words the warehouse's codes and numbers. A code without a title is shown as it is."""

from collections.abc import Iterable
from datetime import date

from warehouse.published.history import Row

MISSING = "n/a"

_TITLES = {
    "credibility": "Credibility",
    "spread": "Spread by formula",
    "rosch_scheule": "Rösch-Scheule",
    "rosch_scheule_pit": "Rösch-Scheule, point in time",
    "rosch_scheule_rho_1": "Rösch-Scheule, ρ = 1",
    "rosch_scheule_given": "Rösch-Scheule, given b and ρ",
    "frye": "Frye",
    "frye_jacobs": "Frye-Jacobs",
    "collateral": "Collateral model",
    "observed": "Observed downturn",
    "covariance": "Covariance",
    "quantile": "Quantile",
    "portfolio_gross_up": "Portfolio gross-up",
    "portfolio_observed": "Portfolio's downturn",
    "us_benchmark": "US benchmark",
    "haircut": "EBA haircut",
    "extrapolation": "EBA extrapolation",
    "eba_fallback": "EBA fallback",
    "eba_reference": "EBA reference value",
    "long_run": "Long-run LGD",
    "method": "Downturn method",
    "method_margin": "Method's margin",
    "override": "Override",
    "long_run_floor": "Long-run floor",
    "regime_floor": "Regime's floor",
    "margin_a": "Margin A",
    "margin_b": "Margin B",
    "margin_c": "Margin C",
    "peak_lgd": "peak LGD",
    "peak_default_rate": "peak default rate",
    "macro": "economic indicators",
    "portfolio": "the portfolio's worst years",
    "public_product": "the public product",
    "user": "the settings",
    "exposure": "exposure",
    "defaulted_ead": "defaulted EAD",
    "fed": "Federal Reserve",
    "call_report": "Call Reports",
    "y9c": "FR Y-9C",
    "fdic": "FDIC",
    "hkma": "HKMA",
    "commercial_industrial": "Commercial and industrial",
    "commercial_real_estate": "Commercial real estate",
    "credit_card": "Credit cards",
    "residential": "Residential",
}
BASES = {
    "workout": "each default's discounted cash flows, or the loss recorded for it",
    "reported": "an annual table, taken as given",
    "collateral_proxy": "property prices stand in for recoveries, and no loss is measured",
    "anchored": "accounting series scaled to a stated long-run LGD, and no loss is measured",
    "market": "prices shortly after default",
    "implied_market": "credit spreads over PDs, and no loss is measured",
    "implied_historical": "loss rates over PDs, undiscounted",
}
_SPELLINGS = {"Back test": "Back-test", "T test": "t-test", "Gauc": "gAUC", "lgd": "LGD", " pd": " PD"}
_CAUTIONS = {
    "placeholder": "placeholder",
    "assumption": "assumed level",
    "mapped": "borrowed level",
    "loss_given_charge_off": "level from charge-offs",
}
GROUPS = {"own": "Your segments", "benchmark": "Public benchmarks", "placeholder": "Placeholders"}
RESTS_ON = {
    "cash_flows": "a list of cash flows",
    "payments": "the payments in snapshots",
    "balances": "the falls of the balance in snapshots",
    "lgd": "a ready LGD, taken as given",
    "totals": "totals of recoveries and costs",
    "write_off": "the amount written off",
}
PARAMETERS = {
    "tau": "τ, deviation of the probit default rate",
    "prior_slope": "g₀, the prior's slope",
    "slope": "g, slope of the probit LGD on the factor",
    "credibility": "the data's share in the slope",
    "gamma0": "γ0, probit of the PD",
    "omega": "ω, defaults' loading on the factor",
    "beta0": "β0, mean probit of recovery",
    "b": "b, volatility of that probit",
    "rho": "ρ, PD-LGD correlation",
    "mu": "μ, mean recovery",
    "sigma": "σ, deviation of recovery",
    "w": "w, systematic share of its variance",
    "loading": "σ√w, recovery's loading on the factor",
    "pd": "PD",
    "asset_correlation": "R, asset correlation",
}


def title(code: str | None) -> str:
    return MISSING if code is None else _TITLES.get(code, code)


def finding(row: Row) -> str:
    """A test's name, which in the warehouse ends in its subject."""
    subject = row["subject"]
    words = (row["test"].removesuffix(f"_{subject}") if subject else row["test"]).replace("_", " ").capitalize()
    for written, proper in _SPELLINGS.items():
        words = words.replace(written, proper)
    return f"{words}: {title(subject)}" if subject else str(words)


def cautions(final: Row) -> list[str]:
    """The labels that go wherever a segment's figures do."""
    found = {
        "synthetic": final["synthetic"],
        "proxy": final["lgd_basis"] in ("collateral_proxy", "implied_market", "implied_historical"),
        _CAUTIONS.get(final["long_run_source"], ""): final["long_run_source"] in _CAUTIONS,
    }
    return [label for label, applies in found.items() if applies]


def all_cautions(finals: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(label for final in finals for label in cautions(final)))


def assumes(capital: Row) -> bool:
    """The PD, maturity, asset class or best estimate behind a row of marts.capital was not given."""
    note = capital["note"] or ""
    return capital["exposure_source"] == "book" or "assumed" in note or "stands in" in note


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def percent(value: float | None, digits: int = 1) -> str:
    return MISSING if value is None else f"{value:z,.{digits}%}"


def interval(lower: float | None, upper: float | None) -> str:
    return "" if lower is None else f"{percent(lower)} to {percent(upper)}"


def level(confidence: float) -> str:
    return f"{100 * confidence:.10g}%"


def points(value: float | None) -> str:
    """A difference of two rates. One that rounds to zero is told apart from none at all."""
    if value is None:
        return MISSING
    if abs(value) < 1e-12:
        return "0.0"
    return f"{100 * value:+.1f}" if abs(value) >= 0.0005 else f"{100 * value:+.1g}"


def amount(value: float | None) -> str:
    return MISSING if value is None else f"{value:z,.0f}"


def rough(value: float | None, sign: str = "") -> str:
    """An amount for a headline."""
    for size, name in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if value is not None and abs(value) >= size:
            return f"{value / size:{sign},.2f} {name}"
    return MISSING if value is None else f"{value:{sign}z,.0f}"


def growth(before: float | None, now: float | None) -> str:
    return "" if not before or now is None else f"{now / before - 1:+z.1%}"


def number(value: float | None) -> str:
    if value is None:
        return MISSING
    return amount(value) if abs(value) >= 1000 else f"{value:z.4g}"


def p_value(value: float | None) -> str:
    return MISSING if value is None else "<0.001" if value < 0.001 else f"{value:.3f}"


def span(start: date, end: date) -> str:
    if (start.month, start.day, end.month, end.day) != (1, 1, 12, 31):
        return f"{start} to {end}"
    return str(start.year) if start.year == end.year else f"{start.year}-{end.year}"


def sentence(note: str | None) -> str:
    """With a full stop. The first letter stays, since it may begin a name."""
    return "" if not note else note if note.endswith((".", "?")) else f"{note}."
