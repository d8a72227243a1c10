"""Every method's downturn LGD side by side."""

from collections.abc import Callable, Iterator

import polars as pl

from lgd_models import NotEstimableError
from pipelines.assets.downturn import fits
from pipelines.assets.downturn.indicator_links import Links
from pipelines.assets.downturn.methods import european, historical, modelled
from pipelines.assets.downturn.methods.evidence import Estimate, Evidence
from pipelines.assets.history.segments import for_models
from pipelines.assets.notes import joined
from pipelines.assets.table_asset import BySegment, Some, Step, key_of, table_asset
from pipelines.settings.downturn import Method
from warehouse import frames
from warehouse.catalogue import core, economy, results
from warehouse.catalogue.evidence import QUANTILE_STEPS
from warehouse.tables import Table

METHODS: dict[Method, Callable[[Evidence], Estimate]] = {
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


INPUTS: dict[str, Table | Some] = {
    "history": core.ANNUAL_HISTORY,
    "segments": core.SEGMENTS,
    "drivers": economy.SEGMENT_DRIVERS,
    "figures": economy.INDICATORS,
    "facilities": fits.FACILITIES,
    "periods": results.DOWNTURN_PERIODS,
    "scenarios": economy.DRIVER_SCENARIOS,
    "quantiles": QUANTILE_STEPS,
    "portfolios": results.PORTFOLIO_DOWNTURN_LGD,
}


@table_asset(results.DOWNTURN_LGD_BY_METHOD, **INPUTS)
def downturn_lgd_by_method(step: Step, **tables: pl.DataFrame) -> pl.DataFrame:
    return frames.from_records(
        results.DOWNTURN_LGD_BY_METHOD,
        (
            {**key_of(evidence.segment), "method": name, **_row(method, evidence)}
            for evidence in each_evidence(step, tables)
            for name, method in METHODS.items()
        ),
    )


def each_evidence(step: Step, tables: dict[str, pl.DataFrame]) -> Iterator[Evidence]:
    """From the tables in `INPUTS`."""
    two_factor = step.once(fits.two_factor, step.workers, tables["history"], tables["drivers"])
    one_factor = step.once(fits.frye_fits, step.workers, tables["history"], tables["facilities"])
    links, histories = Links(step.settings, tables["figures"]), BySegment(for_models(tables["history"]))
    own = {name: BySegment(tables[name]) for name in ("facilities", "drivers", "periods", "scenarios", "quantiles")}
    for segment in tables["segments"].iter_rows(named=True):
        yield Evidence(
            settings=step.settings,
            segment=segment,
            portfolio=tables["portfolios"].filter(portfolio=segment["portfolio"]).row(0, named=True),
            quantile=own["quantiles"][segment].row(0, named=True),
            years=histories[segment],
            facilities=fits.facilities_of(own["facilities"], histories[segment]),
            drivers=own["drivers"][segment],
            periods=own["periods"][segment],
            scenarios=own["scenarios"][segment],
            indicators=links.dating(segment)[0],
            two_factor=fits.of_segment(two_factor, segment),
            frye=fits.of_segment(one_factor, segment),
        )


def _row(method: Callable[[Evidence], Estimate], evidence: Evidence) -> dict[str, object]:
    try:
        found = method(evidence)
    except NotEstimableError as error:
        return {"usable": False, "note": str(error)}
    return {
        "downturn_lgd": found.downturn_lgd,
        **dict(zip(("lower", "upper"), found.interval() if found.interval else (), strict=False)),
        "usable": not found.objection,
        "note": joined(*(part for text in (found.objection, found.note) if text for part in text.split("; "))),
        "margin": found.margin,
        "periods_missed": found.periods_missed,
    }
