"""The loss distribution under each two-factor model, beside what the Basel formula covers."""

from collections.abc import Iterator
from dataclasses import replace

from lgd_models import capital, loss_distribution, us_benchmark
from lgd_models._errors import NotEstimableError
from lgd_models.downturn import _scenarios
from lgd_models.downturn._evidence import Evidence
from lgd_models.notes import joined
from lgd_models.rosch_scheule import Model

_MEASURES = ("expected_loss", "value_at_risk", "unexpected_loss", "expected_shortfall")


def _losses(model: Model, confidence: float, asset_class: capital.AssetClass, sales: float) -> dict[str, object]:
    own, apart = (loss_distribution.measures(one, confidence) for one in (model, replace(model, rho=0)))
    stressed = float(capital.conditional_pd(model.pd, asset_class, sales=sales, confidence=confidence))
    lgds = {
        "elgd": model.expected_lgd,
        "dlgd": model.downturn_lgd(confidence),
        "benchmark": us_benchmark.downturn_lgd(model.expected_lgd),
    }
    return {
        "pd": model.pd,
        "conditional_pd": model.conditional_pd(confidence),
        "asset_correlation": model.omega**2,
        "asset_class": asset_class,
        "basel_correlation": float(capital.asset_correlation(model.pd, asset_class, sales=sales)),
        "basel_conditional_pd": stressed,
        **dict(zip(("expected_lgd", "downturn_lgd", "benchmark_lgd"), lgds.values(), strict=True)),
        **{name: getattr(own, name) for name in _MEASURES},
        **{f"{name}_uncorrelated": getattr(apart, name) for name in _MEASURES},
        **{f"basel_var_{name}": stressed * lgd for name, lgd in lgds.items()},
        **{f"shortfall_{name}": max(own.value_at_risk - stressed * lgd, 0) for name, lgd in lgds.items()},
    }


def rows(evidence: Evidence) -> Iterator[dict[str, object]]:
    terms = evidence.terms
    for name, attempt in evidence.two_factor.items():
        try:
            fit = attempt.require()
            point = _scenarios.used(evidence) if fit.gamma else None
            figures = _losses(
                point.model if point else fit.at(), evidence.confidence, terms.class_used, terms.sales_used
            )
            figures["note"] = joined(attempt.objection, point and str(point), terms.assumption)
        except NotEstimableError as error:
            figures = {"note": str(error)}
        yield {"model": name, **figures}
