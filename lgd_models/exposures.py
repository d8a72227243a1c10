"""Each exposure's IRB terms and capital under a regime, and their totals."""

import math
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from lgd_models import capital
from lgd_models._frames import notes, require, with_optional
from lgd_models.downturn._terms import LARGEST_SME, USUAL_MATURITY, Terms
from lgd_models.regimes import Regime

__all__ = ["priced", "totals"]

_DEFAULTED = pl.col("pd") == 1
_OPTIONAL = {"asset_class": pl.String, "note": pl.String, **dict.fromkeys(("maturity", "sales", "elbe"), pl.Float64)}
_RATES = ("pd", "lgd", "k")


def priced(
    exposures: pl.DataFrame,
    downturn_lgd: float | None,
    regime: Regime,
    terms: Terms,
    *,
    long_run_lgd: float | None = None,
    margins: float = 0,
) -> pl.DataFrame:
    """One segment's exposures with `lgd`, `k`, `rwa` and `expected_loss`, and a `note` of all that was assumed.

    `exposures` has `ead` and `pd`, and may have `asset_class`, `maturity`, `sales` and `elbe`; `terms` fills any gap.
    A PD of 1 is a default, whose missing `elbe` is `long_run_lgd`. An LGD below a stated class's floor is raised to
    that floor plus the segment's `margins`, which come after a floor.
    """
    require(exposures, ["ead", "pd"], "exposures")
    exposures, found = with_optional(exposures, _OPTIONAL), []
    elbe = pl.when(_DEFAULTED).then(pl.col("elbe").fill_null(pl.lit(long_run_lgd, pl.Float64)))
    for (stated,), own in (exposures.partition_by("asset_class", as_dict=True) or {(None,): exposures}).items():
        of_class = replace(terms, asset_class=stated) if stated else terms
        floor = of_class.lgd_floor(regime) + margins if of_class.asset_class else 0
        raised = downturn_lgd is not None and floor > downturn_lgd + 1e-12
        rows = _with_terms(own, of_class, regime).with_columns(
            **_figures(pl.lit(floor if raised else downturn_lgd, pl.Float64), elbe, regime),
            elbe=elbe,
            note=notes(
                (pl.lit(downturn_lgd is None), "there is no downturn LGD"),
                (pl.lit(True), pl.col("note")),
                (pl.lit(raised), f"the LGD is raised to the floor for {of_class.class_used}"),
                (_DEFAULTED & elbe.is_null(), "there is no best estimate of the loss in default"),
                (elbe.is_not_null() & pl.col("elbe").is_null(), "the long-run LGD stands in for elbe"),
            ),
        )
        found.append(rows)
    return pl.concat(found)


def totals(
    rows: pl.DataFrame, regime: Regime, lgds: Sequence[tuple[pl.Expr, pl.Expr]]
) -> list[dict[str, float | None]]:
    """Of `priced` rows, under each LGD and the `elbe` that goes with it.

    A total that would leave an exposure out is None. Without any EAD, all count alike.
    """
    eads = rows["ead"].to_numpy()
    weights = eads / eads.sum() if eads.sum() > 0 else 1 / rows.height
    each = (
        pl.struct("ead", "pd", *(one.alias(name) for name, one in _figures(*pair, regime).items())).alias(str(at))
        for at, pair in enumerate(lgds)
    )
    found = []
    for figures in rows.select(each):
        values = {column.name: column.to_numpy() for column in figures.struct.unnest()}
        sums = {name: float((own * weights if name in _RATES else own).sum()) for name, own in values.items()}
        found.append({name: None if math.isnan(total) else total for name, total in sums.items()})
    return found


def _figures(lgd: pl.Expr, elbe: pl.Expr, regime: Regime) -> dict[str, pl.Expr]:
    k = pl.when(_DEFAULTED).then((lgd - elbe).clip(lower_bound=0)).otherwise(lgd * pl.col("k_per_lgd"))
    loss = pl.when(_DEFAULTED).then(elbe).otherwise(pl.col("pd") * lgd)
    ead = pl.col("ead")
    return {"lgd": lgd, "k": k, "rwa": 12.5 * regime.rwa_scale * k * ead, "expected_loss": loss * ead}


def _with_terms(rows: pl.DataFrame, terms: Terms, regime: Regime) -> pl.DataFrame:
    kind, pd, maturity = terms.class_used, pl.col("pd"), pl.col("maturity")
    dated, lowest = kind not in capital.RETAIL, regime.pd_floor(kind)
    rows = rows.with_columns(
        asset_class=pl.lit(kind),
        pd=pd.clip(lower_bound=lowest),
        maturity=maturity.fill_null(terms.maturity_used).clip(1, 5),
        sales=pl.col("sales").fill_null(terms.sales_used),
        note=notes(
            (pl.lit(True), pl.col("note")),
            (pl.lit(True), pl.lit(terms.assumption, pl.String)),
            (pd < lowest, f"a PD is raised to the floor of {lowest:.2%}"),
            (~maturity.is_between(1, 5) & dated, "a maturity is held between 1 and 5 years"),
            (maturity.is_null() & (dated and not terms.maturity), f"a maturity of {USUAL_MATURITY} is assumed"),
            (pl.col("sales").is_null() & (kind == "sme" and not terms.sales), f"sales of {LARGEST_SME:g}m are assumed"),
        ),
    )
    rates, sales = rows["pd"].fill_null(0), rows["sales"]
    performing = pl.when(pd < 1)
    return rows.with_columns(
        correlation=performing.then(pl.Series(capital.asset_correlation(rates, kind, sales=sales))),
        k_per_lgd=performing.then(
            pl.Series(capital.requirement(rates, 1, kind, maturity=rows["maturity"], sales=sales))
        ),
        maturity=pl.when(dated).then(maturity),
        sales=pl.when(kind == "sme").then(pl.col("sales").clip(5, LARGEST_SME)),
    )
