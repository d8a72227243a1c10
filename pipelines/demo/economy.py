"""The simulated economy that all the demo's files share."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

YEARS = np.arange(2000, 2025)
QUARTERS = [(int(year), quarter) for year in YEARS for quarter in (1, 2, 3, 4)]

_WORST_FIRST = (2009, 2002, 2008, 2001, 2010)


def systematic_factor(random: np.random.Generator) -> Floats:
    """Independent standard normal draws, one a year, with the worst moved to two downturns. High is bad.

    The model takes years as independent, so their order changes no estimate.
    """
    draws = np.sort(random.standard_normal(YEARS.size))[::-1]
    downturns = np.array(_WORST_FIRST) - YEARS[0]
    factor = np.empty(YEARS.size)
    factor[np.concatenate([downturns, random.permutation(np.setdiff1d(np.arange(YEARS.size), downturns))])] = draws
    return factor


def by_quarter(factor: Floats) -> Floats:
    """The factor for each quarter, running straight from mid-year to mid-year."""
    return np.asarray(np.interp((np.arange(len(QUARTERS)) + 0.5) / 4, np.arange(YEARS.size) + 0.5, factor))
