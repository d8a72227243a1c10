"""The two-factor model of Rösch and Scheule (2008). A high factor F is bad.

CPD(f) = Φ((γ0 + γx + ω f) / √(1 - ω²))        Φ⁻¹(RR) | f ~ Normal(β0 + βx - b ρ f, b² (1 - ρ²))

Without drivers x the model is through the cycle, and with them point in time.
"""

from lgd_models.rosch_scheule._estimation import fit
from lgd_models.rosch_scheule._fit import Fit
from lgd_models.rosch_scheule._likelihood import PARAMETERS
from lgd_models.rosch_scheule._model import Model, downturn_lgd, downturn_lgd_given

__all__ = ["PARAMETERS", "Fit", "Model", "downturn_lgd", "downturn_lgd_given", "fit"]
