"""The IRB capital formulas of the Basel Framework, chapters CRE31 and CRE32. No floor is applied here.

Each function takes numbers or arrays of one asset class, and returns an array.
"""

from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from lgd_models._errors import require_one_of
from lgd_models._normal import Floats, stress

__all__ = [
    "ASSET_CLASSES",
    "RETAIL",
    "AssetClass",
    "Collateral",
    "asset_correlation",
    "conditional_pd",
    "defaulted_requirement",
    "foundation_lgd",
    "lgd_in_default",
    "maturity_adjustment",
    "requirement",
    "secured_share",
]

AssetClass: TypeAlias = Literal[
    "corporate",
    "sme",
    "hvcre",
    "sovereign",
    "bank",
    "large_financial",
    "residential_mortgage",
    "qualifying_revolving",
    "qualifying_transactor",
    "other_retail",
]
Collateral: TypeAlias = Literal["financial", "receivables", "real_estate", "other_physical"]

ASSET_CLASSES: tuple[AssetClass, ...] = get_args(AssetClass)
RETAIL: tuple[AssetClass, ...] = ASSET_CLASSES[-4:]

_FIXED_CORRELATION = {"residential_mortgage": 0.15, "qualifying_revolving": 0.04, "qualifying_transactor": 0.04}
_FOUNDATION_SECURED = {"financial": 0.0, "receivables": 0.2, "real_estate": 0.2, "other_physical": 0.25}
_HAIRCUT = 0.4
# The adjustment has a pole at a PD of 0.0000029. Only a sovereign, which has no PD floor, can come near it.
_LOWEST_ADJUSTED_PD = 1e-5


def asset_correlation(pd: ArrayLike, asset_class: AssetClass, *, sales: ArrayLike = 50) -> Floats:
    """R. `sales` are an SME's, in millions of euros, and are held between 5 and 50."""
    rate = _fractions(pd, "pd")
    require_one_of(ASSET_CLASSES, "asset_class", asset_class)
    if asset_class in _FIXED_CORRELATION:
        return np.full_like(rate, _FIXED_CORRELATION[asset_class])
    decay, low, high = {"other_retail": (35, 0.03, 0.16), "hvcre": (50, 0.12, 0.3)}.get(asset_class, (50, 0.12, 0.24))
    correlation: Floats = high - (high - low) * np.expm1(-decay * rate) / np.expm1(-decay)
    if asset_class == "sme":
        return np.asarray(correlation - 0.04 * (1 - (np.clip(sales, 5, 50) - 5) / 45))
    return correlation * (1.25 if asset_class == "large_financial" else 1)


def conditional_pd(
    pd: ArrayLike, asset_class: AssetClass, *, sales: ArrayLike = 50, confidence: float = 0.999
) -> Floats:
    """The default rate at the `confidence` quantile, with the class's own correlation."""
    r = asset_correlation(pd, asset_class, sales=sales)
    return np.asarray(ndtr((ndtri(_fractions(pd, "pd")) + np.sqrt(r) * stress(confidence)) / np.sqrt(1 - r)))


def maturity_adjustment(pd: ArrayLike, asset_class: AssetClass, *, maturity: ArrayLike = 2.5) -> Floats:
    """1 for retail. `maturity` is in years, and is held between 1 and 5; a PD below 0.00001 is taken as that."""
    rate = _fractions(pd, "pd")
    require_one_of(ASSET_CLASSES, "asset_class", asset_class)
    if asset_class in RETAIL:
        return np.ones_like(rate)
    b = (0.11852 - 0.05478 * np.log(np.maximum(rate, _LOWEST_ADJUSTED_PD))) ** 2
    return np.asarray((1 + (np.clip(maturity, 1, 5) - 2.5) * b) / (1 - 1.5 * b))


def requirement(
    pd: ArrayLike, lgd: ArrayLike, asset_class: AssetClass, *, maturity: ArrayLike = 2.5, sales: ArrayLike = 50
) -> Floats:
    """K, per unit of EAD, for an exposure that is not in default. Its risk weight is 12.5 K."""
    unexpected = np.maximum(conditional_pd(pd, asset_class, sales=sales) - _fractions(pd, "pd"), 0)
    return np.asarray(
        _fractions(lgd, "lgd", np.inf) * unexpected * maturity_adjustment(pd, asset_class, maturity=maturity)
    )


def defaulted_requirement(lgd: ArrayLike, best_estimate: ArrayLike) -> Floats:
    """K for an exposure in default: the LGD less the best estimate of its expected loss, and at least zero."""
    return np.asarray(np.maximum(_fractions(lgd, "lgd", np.inf) - _fractions(best_estimate, "elbe", np.inf), 0))


def lgd_in_default(best_estimate: ArrayLike, downturn_lgd: ArrayLike, long_run_lgd: ArrayLike) -> Floats:
    """A downturn takes the same share of the recoveries that are still expected as it takes of all recoveries.

    Where the long run recovers nothing, it adds the same points. The result is at least the best estimate.
    """
    elbe, downturn, long_run = (np.asarray(one, np.float64) for one in (best_estimate, downturn_lgd, long_run_lgd))
    kept = (1 - downturn) / np.where(long_run < 1, 1 - long_run, 1)
    return np.asarray(np.maximum(np.where(long_run < 1, 1 - (1 - elbe) * kept, elbe + downturn - long_run), elbe))


def secured_share(collateral: Collateral | None, cover: float) -> float:
    """The share of the exposure that collateral worth `cover` times it secures, after the supervisory haircut.

    The haircut on financial collateral depends on the security, so its `cover` must be net of that already.
    """
    if collateral not in (None, *_FOUNDATION_SECURED) or not cover >= 0:
        raise ValueError(f"collateral must be one of {', '.join(_FOUNDATION_SECURED)}, and its cover at least zero")
    return min(cover * (1 if collateral == "financial" else 1 - _HAIRCUT), 1) if collateral else 0.0


def foundation_lgd(
    asset_class: AssetClass, *, collateral: Collateral | None = None, cover: float = 0, subordinated: bool = False
) -> float | None:
    """The supervisory LGD, blended by `secured_share`. Retail has none."""
    require_one_of(ASSET_CLASSES, "asset_class", asset_class)
    if asset_class in RETAIL:
        return None
    senior = 0.45 if asset_class in ("sovereign", "bank", "large_financial") else 0.4
    share = secured_share(collateral, cover)
    return (1 - share) * (0.75 if subordinated else senior) + share * _FOUNDATION_SECURED.get(collateral or "", 0)


def _fractions(values: ArrayLike, name: str, highest: float = 1) -> Floats:
    array = np.asarray(values, np.float64)
    if not (np.isfinite(array) & (array >= 0) & (array <= highest)).all():
        raise ValueError(f"{name} must be a fraction from 0{' to 1' * (highest == 1)}")
    return array
