"""The five models. statsmodels and scikit-learn do the fitting, and are imported only when needed."""

import importlib.util
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import polars as pl
from scipy.special import betainc, betaincinv, ndtr, ndtri

from lgd_models._errors import NotEstimableError, require_one_of
from lgd_models._frames import column_mean, require, stable_mean
from lgd_models._normal import Floats
from lgd_models._seeds import SEEDS
from lgd_models.notes import joined
from lgd_models.prediction import _design

_ROWS_PER_TERM = 10
_FEWEST_FOR_NETWORK = 200
_MOST_FOR_NETWORK = 100_000
# The transform is infinite at 0 and 1, where cures and total losses lie.
_MARGIN = 0.001
TERMS = pl.Schema({"term": pl.String, "estimate": pl.Float64, "std_error": pl.Float64})


@dataclass(frozen=True, slots=True)
class _Fitted:
    predict: Callable[[Floats], Floats]
    result: Any = None
    note: str | None = None


_Fitter: TypeAlias = Callable[[Floats, Floats], _Fitted]


@dataclass(frozen=True, slots=True, kw_only=True)
class Model:
    name: str
    coefficients: pl.DataFrame
    """`term`, `estimate` and a robust `std_error`, on the model's own scale. A network has none."""
    note: str | None
    _predict: Callable[[pl.DataFrame], Floats]

    def predict(self, facilities: pl.DataFrame) -> pl.Series:
        """The expected LGD of each row, floored at zero as realized LGD is."""
        return pl.Series(self.name, np.maximum(self._predict(facilities), 0))


def fit(
    model: str,
    defaults: pl.DataFrame,
    *,
    categories: Sequence[str] = (),
    numbers: Sequence[str] = (),
    pool: str | None = None,
) -> Model:
    """Fit one of `MODELS` to `lgd`. `pool_average` uses the column `pool`, and the others `categories` and `numbers`.

    Raises `NotEstimableError` with too few defaults, without a driver that varies, or without the `predict` extra.
    """
    require_one_of(MODELS, "model", model)
    require(defaults, ["lgd", *categories, *numbers, *filter(None, [pool])], "defaults")
    if defaults.is_empty() or not defaults["lgd"].cast(pl.Float64).is_finite().fill_null(False).all():
        raise NotEstimableError("needs defaults that all have an LGD")
    if model == "pool_average":
        return _pool_average(defaults, pool)
    if not (categories or numbers):
        raise NotEstimableError("no drivers are named")
    if not all(map(importlib.util.find_spec, ("statsmodels", "sklearn"))):
        raise NotEstimableError("needs the predict extra, with statsmodels and scikit-learn")
    from threadpoolctl import threadpool_limits

    # One order and one thread, so that the last digits depend on neither.
    defaults = defaults.sort(*dict.fromkeys(["lgd", *categories, *numbers]))
    design, lgd = _design.learn(defaults, categories, numbers), defaults["lgd"].cast(pl.Float64).to_numpy()
    if not design.terms or np.ptp(lgd) < 1e-9:
        raise NotEstimableError("the drivers or the LGD do not vary")
    if defaults.height < (needed := _ROWS_PER_TERM * len(design.names)):
        raise NotEstimableError(f"needs {needed} defaults for {len(design.names)} terms, has {defaults.height}")
    with threadpool_limits(1), warnings.catch_warnings():
        # Convergence is read from the results.
        warnings.simplefilter("ignore")
        fitted = _FITTERS[model](design.matrix(defaults), lgd)
    terms = [] if fitted.result is None else zip(design.names, fitted.result.params, fitted.result.bse, strict=True)
    return Model(
        name=model,
        coefficients=pl.DataFrame(list(terms), schema=TERMS, orient="row").fill_nan(None),
        note=fitted.note,
        _predict=lambda rows: fitted.predict(design.matrix(rows)),
    )


def _pool_average(defaults: pl.DataFrame, pool: str | None) -> Model:
    lgd = pl.col("lgd")
    name = pl.col(pool).cast(pl.String).fill_null("(missing)") if pool else pl.lit("")
    error = (lgd.sort().std() / pl.len().sqrt()).alias("std_error")
    overall = defaults.select(pl.lit("all defaults").alias("term"), column_mean(lgd).alias("estimate"), error)
    pools = defaults.with_columns(_pool=name).group_by("_pool").agg(pl.len(), error, estimate=stable_mean(lgd))
    pools = pools.filter(pl.col("len") >= _design.FEWEST_IN_A_LEVEL).sort("_pool")
    pools = pools.clear() if pools.height < 2 else pools

    def predict(rows: pl.DataFrame) -> Floats:
        found = rows.with_columns(_pool=name).select("_pool").join(pools, on="_pool", how="left", maintain_order="left")
        return found["estimate"].fill_null(overall["estimate"][0]).to_numpy()

    terms = pools.select(pl.concat_str(pl.lit(f"{pool} = "), "_pool").alias("term"), "estimate", "std_error")
    note = None if pools.height else "there are no pools, so this is the mean of all defaults"
    return Model(name="pool_average", coefficients=pl.concat([overall, terms]), note=note, _predict=predict)


def _least_squares(x: Floats, lgd: Floats) -> _Fitted:
    from statsmodels.regression.linear_model import OLS

    result = OLS(lgd, x).fit(cov_type="HC1")
    return _Fitted(result.predict, result)


def _capped(lgd: Floats) -> str | None:
    above = np.count_nonzero(lgd > 1)
    return f"{above:,} LGD(s) above 1 were fitted as 1" if above else None


def _fractional_logit(x: Floats, lgd: Floats) -> _Fitted:
    """Papke and Wooldridge's quasi-likelihood."""
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    if np.ptp(shares := np.clip(lgd, 0, 1)) < 1e-9:
        raise NotEstimableError("no LGD lies below 1")
    result = GLM(shares, x, family=Binomial()).fit(cov_type="HC1")
    if not result.converged:
        raise NotEstimableError("the fit did not converge")
    return _Fitted(result.predict, result, _capped(lgd))


def _losscalc(x: Floats, lgd: Floats) -> _Fitted:
    """Least squares on Φ⁻¹(Beta(LGD)). Turning back the fit alone gives a median, so it is averaged over residuals."""
    from statsmodels.regression.linear_model import OLS

    shares = np.clip(lgd, _MARGIN, 1 - _MARGIN)
    if (variance := shares.var()) < 1e-12:
        raise NotEstimableError("the LGDs do not vary between 0 and 1")
    size = shares.mean() * (1 - shares.mean()) / variance - 1
    shape = shares.mean() * size, (1 - shares.mean()) * size
    result = OLS(ndtri(np.clip(betainc(*shape, shares), 1e-9, 1 - 1e-9)), x).fit(cov_type="HC1")
    grid = np.linspace(-6, 6, 481)
    residuals = np.quantile(result.resid, (np.arange(200) + 0.5) / 200)
    means = np.interp(grid[:, None] + residuals, grid, betaincinv(*shape, ndtr(grid))).mean(axis=1)
    return _Fitted(lambda rows: np.asarray(np.interp(result.predict(rows), grid, means)), result, _capped(lgd))


def _neural_network(x: Floats, lgd: Floats) -> _Fitted:
    from sklearn.compose import TransformedTargetRegressor
    from sklearn.neural_network import MLPRegressor
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    if lgd.size < _FEWEST_FOR_NETWORK:
        raise NotEstimableError(f"needs {_FEWEST_FOR_NETWORK} defaults, has {lgd.size}")
    seed = SEEDS["neural_network"]
    sample = np.random.default_rng(seed).permutation(lgd.size)[:_MOST_FOR_NETWORK]
    network = MLPRegressor(
        hidden_layer_sizes=(16,), alpha=0.01, learning_rate_init=0.01, early_stopping=True, random_state=seed
    )
    model = TransformedTargetRegressor(make_pipeline(StandardScaler(), network), transformer=StandardScaler())
    model.fit(x[sample], lgd[sample])
    note = joined(
        sample.size < lgd.size and f"trained on a seeded sample of {sample.size:,}",
        model.regressor_[-1].n_iter_ >= network.max_iter and "still improving when training stopped",
    )
    return _Fitted(model.predict, note=note)


_FITTERS: dict[str, _Fitter] = {
    "least_squares": _least_squares,
    "fractional_logit": _fractional_logit,
    "losscalc": _losscalc,
    "neural_network": _neural_network,
}
MODELS = ("pool_average", *_FITTERS)
