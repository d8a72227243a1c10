"""Predicted LGD: pool averages, regressions and a small neural network, compared out of time (Ren et al. 2006).

All but `pool_average` need the `predict` extra.
"""

from lgd_models.prediction._comparison import Comparison, compare
from lgd_models.prediction._models import MODELS, Model, fit

__all__ = ["MODELS", "Comparison", "Model", "compare", "fit"]
