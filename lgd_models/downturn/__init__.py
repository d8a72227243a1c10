"""The whole decision: from one segment's annual history to its final downturn LGD.

result = downturn.estimate(history, regime="basel")
result.downturn_lgd, result.method
result.methods      # every method, with why it is or is not usable
print(result.summary())
"""

from lgd_models.downturn._estimate import Estimate, estimate
from lgd_models.downturn._indicator import Indicator
from lgd_models.downturn._portfolio import Portfolio
from lgd_models.downturn._scenarios import ScenarioError
from lgd_models.downturn._terms import Anchor, DatedBy, Method, Rules, Terms

__all__ = [
    "Anchor",
    "DatedBy",
    "Estimate",
    "Indicator",
    "Method",
    "Portfolio",
    "Rules",
    "ScenarioError",
    "Terms",
    "estimate",
]
