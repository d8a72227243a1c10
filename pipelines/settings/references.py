"""Settings that are each valid, but name something that does not exist or contradict one another."""

import re
from collections.abc import Iterator
from typing import TypeAlias

from lgd_models.regimes import REGIMES
from pipelines.settings import INDUSTRY, Settings
from pipelines.settings.downturn import Segment, Shared
from pipelines.settings.indicators import BUILT_IN, definitions

_Fault: TypeAlias = tuple[tuple[str, ...], str, str]
"""The key's names, what is wrong with it, and the remedy."""

OWN_SCENARIOS = ("mean", "latest", "worst")


def faults(settings: Settings) -> Iterator[_Fault]:
    for name in (name for name in settings.regimes if name in REGIMES):
        yield ("regimes", name), "is the name of a built-in regime", f'Rename it, and set based_on = "{name}".'
    if (name := settings.downturn.regime) not in settings.all_regimes:
        *others, last = map(repr, settings.all_regimes)
        fault = f"is {name!r}, and should be {', '.join(others)} or {last}"
        yield ("downturn", "regime"), fault, f"Correct it, or define it under [regimes.{name}]."
        return
    groups = [*INDUSTRY, *settings.peer_groups]
    for name, portfolio in settings.portfolios.items():
        if portfolio.entity not in groups and not re.fullmatch(r"(cert_)?[0-9]+", portfolio.entity):
            fault = f"is {portfolio.entity!r}, which is neither an RSSD id nor a peer group"
            yield ("portfolios", name, "entity"), fault, f"The groups are {', '.join(groups)}."
    yield from _of_indicators(settings)
    everywhere = list(_of_shared(settings, settings.downturn))
    yield from ((("downturn", key), fault, remedy) for key, fault, remedy in everywhere)
    for portfolio_name, products in settings.segments.items():
        for product, own in products.items():
            for key, fault, remedy in (*_of_shared(settings, own), *_of_segment(settings, own)):
                if (key, fault, remedy) not in everywhere:
                    yield ("segments", portfolio_name, product, key), fault, remedy


def _of_indicators(settings: Settings) -> Iterator[_Fault]:
    known = definitions(settings.indicators)
    for name, given in settings.indicators.items():
        if (given.series or given.source or name not in BUILT_IN) and not (
            given.series and given.measure and given.worse
        ):
            remedy = f"Add them. The built-in indicators, which need none of them, are {', '.join(BUILT_IN)}."
            yield ("indicators", name), "needs series, measure and worse", remedy
        if known[name].collateral_prices and (known[name].measure, known[name].worse) != ("growth", "low"):
            yield ("indicators", name), "holds collateral prices", 'Set measure = "growth" and worse = "low".'
    for name, values in settings.scenarios.items():
        if name in OWN_SCENARIOS:
            yield ("scenarios", name), "is the name of a built-in scenario", "Rename it."
        for driver, value in values.items():
            if driver not in known:
                yield ("scenarios", name, driver), "is no indicator", f"The indicators are {', '.join(known)}."
            elif known[driver].measure == "growth" and abs(value) >= 1:
                yield ("scenarios", name, driver), f"is a growth of {value:.0%}", "Write a fraction: 5% is 0.05."


def _of_shared(settings: Settings, own: Shared) -> Iterator[tuple[str, str, str]]:
    known = definitions(settings.indicators)
    for key, names in (("indicators", own.indicators), ("drivers", own.drivers)):
        for name in (name for name in names or () if name not in known):
            yield key, f"has {name!r}, which is no indicator", f"Add [indicators.{name}], or use {', '.join(known)}."
    if settings.regime.subject("standard_error") and own.margin_c == 0:
        yield "margin_c", "is 0, and the eba regime needs more", "Raise it, or remove it to use the standard error."
    if (own.given_b is None) != (own.given_rho is None):
        key = "given_b" if own.given_rho is None else "given_rho"
        yield key, "stands alone", "Set both given_b and given_rho, or neither."


def _of_segment(settings: Settings, own: Segment) -> Iterator[tuple[str, str, str]]:
    public = [*(f"us_{entity}" for entity in INDUSTRY), *settings.portfolios]
    if own.public_portfolio not in public:
        yield "public_portfolio", f"is {own.public_portfolio!r}", f"The public portfolios are {', '.join(public)}."
