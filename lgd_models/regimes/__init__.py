"""From several methods' estimates to one downturn LGD, by a regulatory regime's rules.

The rules support a submission. They do not certify compliance: each says how far it was checked against its source.
"""

from lgd_models.regimes._choice import Choice, Margins, Move, choose
from lgd_models.regimes._regime import Regime, Rule
from lgd_models.regimes._rules import BASEL, BCB, EBA, REGIMES, US

__all__ = ["BASEL", "BCB", "EBA", "REGIMES", "US", "Choice", "Margins", "Move", "Regime", "Rule", "choose"]
