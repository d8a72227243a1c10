"""Every method. Adding one takes a function here, a line in `METHODS`, and its name in `Method`."""

from collections.abc import Callable

from lgd_models._errors import NotEstimableError
from lgd_models.downturn._evidence import Evidence
from lgd_models.downturn._methods import european, historical, modelled
from lgd_models.downturn._methods.value import Value
from lgd_models.downturn._terms import Method

METHODS: dict[Method, Callable[[Evidence], Value]] = {
    "credibility": modelled.with_prior,
    "rosch_scheule": modelled.through_the_cycle,
    "rosch_scheule_pit": modelled.point_in_time,
    "rosch_scheule_rho_1": modelled.perfectly_correlated,
    "rosch_scheule_given": modelled.given_parameters,
    "frye": modelled.one_factor,
    "frye_jacobs": modelled.lgd_function,
    "collateral": modelled.collateral_damage,
    "us_benchmark": modelled.benchmark,
    "observed": historical.in_worst_period,
    "covariance": historical.with_covariance,
    "quantile": historical.at_quantile,
    "portfolio_gross_up": historical.grossed_up,
    "portfolio_observed": historical.in_portfolio_period,
    "haircut": european.haircut,
    "extrapolation": european.extrapolation,
    "eba_fallback": european.fallback,
    "eba_reference": european.reference,
}


class Values(dict[str, Value]):
    """By method. Each is computed when it is first asked for."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence

    def __missing__(self, method: Method) -> Value:
        try:
            self[method] = METHODS[method](self.evidence)
        except NotEstimableError as error:
            self[method] = Value(None, objection=str(error))
        return self[method]

    @property
    def every(self) -> dict[str, Value]:
        return {method: self[method] for method in METHODS}
