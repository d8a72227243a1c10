import numpy as np
import pytest
from scipy.optimize import approx_fprime

from lgd_models import _default_likelihood
from lgd_models.rosch_scheule._likelihood import TwoFactorLikelihood


def test_the_gradient_is_the_slope_and_sets_taken_together_keep_every_digit():
    """Standard errors magnify the last digit, and earlier runs must reproduce."""
    random = np.random.default_rng(1)
    obligors, defaults = np.full(6, 400.0), np.array([0.0, 3, 9, 30, 5, 12])
    model = TwoFactorLikelihood(
        lambda rows: _default_likelihood.of_counts(obligors[rows], defaults[rows]),
        np.array([np.nan, 0.5, 0.1, -0.4, 0.9, 0.2]),
        random.standard_normal((6, 2)),
        np.full(6, 0.01),
        np.array([0.0, 0, 0, 0, 1, 0]),
    )
    sets = np.array([-2, 0.3, 0.2, 0.4, 0.5, 0.1, 0, 0, -0.1]) + random.uniform(-0.2, 0.2, (4, 9))
    for parameters, value, gradient in zip(sets, *model._each(sets), strict=True):
        assert (value, gradient.tolist()) == (model(parameters)[0], model(parameters)[1].tolist())
        assert gradient == pytest.approx(approx_fprime(parameters, lambda at: model(at)[0]), rel=1e-3, abs=1e-3)
