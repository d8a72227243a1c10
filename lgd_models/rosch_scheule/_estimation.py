"""From an annual history to a fit."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import ndtri

from lgd_models import _default_likelihood, _regression
from lgd_models._annual import one_segment, whole_years
from lgd_models._errors import NotEstimableError
from lgd_models._frames import require, with_optional
from lgd_models._normal import Floats, log_density
from lgd_models.rosch_scheule._fit import Fit
from lgd_models.rosch_scheule._likelihood import PARAMETERS, Maximum, TwoFactorLikelihood
from lgd_models.rosch_scheule._pivot import Sample

_RECOVERY_LIMITS = (0.0001, 0.9999)
_MIN_YEARS = 3


def fit(
    history: pl.DataFrame, *, drivers: Sequence[str] = (), censor: bool = False, sampling_noise: bool = False
) -> Fit:
    """Fit one segment's annual history by maximum likelihood.

    `history` has `year`, `lgd` or `recovery_rate`, and `default_rate` or `obligors` with `defaults`. Counts are used
    when every year has them. `drivers` names further columns, already lagged. Part years and years without a default
    rate or a driver are left out; `Fit.years` lists the rest.

    A recovery rate outside [0.0001, 0.9999] is clipped, or with `censor` taken as somewhere beyond that limit. With
    `sampling_noise`, a year's mean LGD has an error that follows from `defaults` and `lgd_std`, and that b leaves out.

    Raises `NotEstimableError` with fewer than three years of LGD and one more for each driver, or when LGD, the default
    rate or a driver never varies.
    """
    require(history, drivers, "the history")
    years = whole_years(one_segment(history), "default_rate", *drivers)
    recoveries, rates = 1 - years["lgd"].to_numpy(), years["default_rate"].to_numpy()
    x = ndtri(np.clip(recoveries, *_RECOVERY_LIMITS))
    seen = ~np.isnan(x)
    # The tolerance keeps 1 - 0.9999, which rounds to just under 0.0001, from counting as beyond.
    beyond = 1.0 * (recoveries > _RECOVERY_LIMITS[1] + 1e-12) - (recoveries < _RECOVERY_LIMITS[0] - 1e-12)
    tails = beyond * censor
    if (exact := (seen & (tails == 0)).sum()) < (needed := _MIN_YEARS + len(drivers)):
        what = "a default rate, an LGD and the drivers" if drivers else "both a default rate and an LGD"
        raise NotEstimableError(f"needs {needed} whole years with {what}{' inside 0 to 1' * censor}, has {exact}")
    if x[seen].std() < 1e-5:
        raise NotEstimableError(
            "the LGD does not vary between years" + ", once held within 0 to 1" * bool(beyond.any())
        )
    values = _driver_values(years, drivers, seen)
    means, scales = values.mean(axis=0), values.std(axis=0)
    standardised = (values - means) / scales
    noise = _recovery_noise(years) if sampling_noise else np.zeros(x.size)

    has_counts = not (years["obligors"].null_count() or years["defaults"].null_count())
    obligors, defaults = (years[name].cast(pl.Float64).to_numpy() for name in ("obligors", "defaults"))

    def defaults_of(rows: NDArray[np.intp]) -> _default_likelihood.YearlyLikelihood:
        if has_counts:
            return _default_likelihood.of_counts(obligors[rows], defaults[rows])
        return _default_likelihood.of_rates(rates[rows])

    model = TwoFactorLikelihood(defaults_of, x, standardised, noise, tails)
    y = ndtri((defaults + 0.5) / (obligors + 1) if has_counts else np.maximum(rates, rates[rates > 0].min()))
    start = _least_squares(y, x, standardised)
    closed_form = not (has_counts or tails.any() or noise.any()) and seen.all() and rates.all()
    best = model.at(start) if closed_form else model.maximise(start)

    given = np.column_stack([np.ones(y.size), y, standardised])[seen]
    estimates, errors = _in_own_units(best, means, scales)
    return Fit(
        gamma0=estimates["gamma0"],
        omega=estimates["omega"],
        beta0=estimates["beta0"],
        b=estimates["b"],
        rho=estimates["rho"],
        std_errors=errors,
        likelihood="counts" if has_counts else "rates",
        log_likelihood=best.log_likelihood,
        converged=best.converged,
        on_boundary=best.on_boundary,
        years=tuple(years["year"]),
        clipped_years=tuple(years["year"].filter(beyond != tails)),
        censored_years=() if has_counts else tuple(years["year"].filter(rates == 0)),
        censored_recovery_years=tuple(years["year"].filter(tails != 0)),
        gamma={name: estimates[f"gamma{number}"] for number, name in enumerate(drivers, 1)},
        beta={name: estimates[f"beta{number}"] for number, name in enumerate(drivers, 1)},
        driver_means=dict(zip(drivers, means.tolist(), strict=True)),
        normality_p_value=_regression.normality(x[seen] - given @ np.linalg.lstsq(given, x[seen])[0]),
        _sample=Sample(
            values[seen],
            _probit_noise(rates.mean(), rates.mean() * (1 - rates.mean()) / obligors).mean() if has_counts else 0.0,
            noise[seen].mean(),
        ),
    )


def _driver_values(years: pl.DataFrame, drivers: Sequence[str], seen: NDArray[np.bool_]) -> Floats:
    if not drivers:
        return np.empty((years.height, 0))
    values: Floats = years.select(pl.col(name).cast(pl.Float64) for name in drivers).to_numpy()
    if not np.isfinite(values).all():
        raise ValueError("a driver must be finite or null")
    spread = values[seen].std(axis=0)
    if (spread <= 1e-9 * np.abs(values).max(axis=0)).any():
        raise NotEstimableError("a driver does not vary between years")
    if np.linalg.cond((values[seen] - values[seen].mean(axis=0)) / spread) > 1e5:
        raise NotEstimableError("the drivers repeat one another")
    return values


def _probit_noise(mean: float, variances: Floats) -> Floats:
    return variances * np.exp(-2 * log_density(np.asarray(ndtri(np.clip(mean, *_RECOVERY_LIMITS)))))


def _recovery_noise(years: pl.DataFrame) -> Floats:
    """s² / (n φ(Φ⁻¹(R))²), with s the pooled deviation of LGD within years and R the long-run recovery rate."""
    years = with_optional(years, {"lgd_std": pl.Float64})
    seen, count = years.drop_nulls("lgd"), pl.col("defaults")
    spread = seen.filter(count > 1).drop_nulls("lgd_std")
    if spread.is_empty() or not (seen["defaults"].fill_null(0) > 0).all():
        raise NotEstimableError("sampling noise needs each year's defaults, and lgd_std")
    pooled = np.average(spread["lgd_std"].to_numpy() ** 2, weights=spread["defaults"].to_numpy() - 1)
    long_run = float(np.average(seen["lgd"].to_numpy(), weights=seen["defaults"].to_numpy()))
    return _probit_noise(long_run, pooled / np.maximum(years["defaults"].fill_null(1).to_numpy(), 1))


def _least_squares(y: Floats, x: Floats, drivers: Floats) -> Floats:
    """The closed-form maximum for complete probit default rates y and recoveries x; otherwise a starting point."""
    seen, design = ~np.isnan(x), np.column_stack([np.ones(y.size), drivers])
    gamma, beta = np.linalg.lstsq(design, y)[0], np.linalg.lstsq(design[seen], x[seen])[0]
    of_y, of_x = y - design @ gamma, x[seen] - design[seen] @ beta
    omega = of_y.std() / math.sqrt(1 + of_y.var())
    rho = -np.corrcoef(of_y[seen], of_x)[0, 1] if min(of_y[seen].std(), of_x.std()) > 1e-12 else 0.0
    gamma *= math.sqrt(1 - omega**2)
    return np.array([gamma[0], omega, beta[0], of_x.std(), rho, *gamma[1:], *beta[1:]])


def _in_own_units(best: Maximum, means: Floats, scales: Floats) -> tuple[dict[str, float], dict[str, float]]:
    """The estimates and their standard errors, for drivers that are neither centred nor scaled."""
    numbers = range(1, means.size + 1)
    names = [*PARAMETERS, *(f"{symbol}{number}" for symbol in ("gamma", "beta") for number in numbers)]
    change = np.diag([*[1.0] * len(PARAMETERS), *1 / scales, *1 / scales])
    change[0, 5 : 5 + means.size] = change[2, 5 + means.size :] = -means / scales
    estimates = dict(zip(names, (change @ best.estimates).tolist(), strict=True))
    if best.covariance is None:
        return estimates, {}
    return estimates, dict(zip(names, np.sqrt(np.diag(change @ best.covariance @ change.T)).tolist(), strict=True))
