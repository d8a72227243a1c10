"""The editions, as data. A better default that would move a user's numbers comes only in a new one."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from lgd_models._errors import require_one_of
from lgd_models.regimes import REGIMES, Regime
from lgd_models.regimes._rules import SECOND_EDITION

__all__ = ["EDITIONS", "NEWEST", "Edition", "edition"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Edition:
    number: int
    regimes: Mapping[str, Regime]
    has_interval: bool = False
    """The final value has `credibility`'s interval."""
    fits_grades: bool = False
    """Each grade goes through the regime's order. Otherwise the segment's value is spread by a formula."""
    prices_each_loan: bool = False
    """An exposure's LGD follows its own grade, collateral and state of default. Otherwise it is its segment's."""
    discriminates: bool = False
    """Validation allows for chance, and tells missing evidence from adverse evidence."""
    measures_cards: bool = False
    """The loss given charge-off anchors a public segment of cards, in place of the placeholder."""
    changes: tuple[str, ...] = ()
    """Against the edition before, in words."""

    def __reduce__(self) -> tuple[object, tuple[int]]:
        return edition, (self.number,)


_SECOND = Edition(
    number=2,
    regimes=SECOND_EDITION,
    has_interval=True,
    fits_grades=True,
    prices_each_loan=True,
    discriminates=True,
    measures_cards=True,
    changes=(
        "Except under eba, the estimate is the higher of credibility and observed; bcb still starts with quantile.",
        "Under eba, margin C is the standard error of the chosen estimate, and not that of the long-run LGD.",
        "The final value has an interval.",
        "Each grade is estimated by itself, and is not spread from its segment by a formula.",
        "An exposure takes its grade's LGD and its own collateral's floor. In default, its LGD builds on its ELBE.",
        "Exposures to banks and other financial institutions take the foundation LGD, except under us.",
        "The loss given charge-off replaces the placeholder of US public cards, where the series spans a cycle.",
        "The back-test allows for the later years' default rates, and sensitivities are judged against the interval.",
    ),
)

EDITIONS = MappingProxyType({one.number: one for one in (Edition(number=1, regimes=REGIMES), _SECOND)})
NEWEST = max(EDITIONS)


def edition(number: int) -> Edition:
    require_one_of(EDITIONS, "edition", number)
    return EDITIONS[number]
