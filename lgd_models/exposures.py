"""Each exposure's IRB terms and capital under a regime, and their totals."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import get_args

import numpy as np
import polars as pl

from lgd_models import capital, editions
from lgd_models._frames import notes, require, with_optional
from lgd_models._normal import Floats
from lgd_models.capital import Collateral
from lgd_models.downturn._terms import LARGEST_SME, USUAL_MATURITY, Terms
from lgd_models.regimes import Regime

__all__ = ["Level", "priced", "totals"]

_DEFAULTED = pl.col("pd") == 1
_OPTIONAL = {
    **dict.fromkeys(("asset_class", "note", "grade", "collateral"), pl.String),
    **dict.fromkeys(("maturity", "sales", "elbe", "workout_elbe", "collateral_value"), pl.Float64),
}
_RATES = ("lgd", "k")
_FOUNDATION = pl.col("lgd_from") == "foundation"
_TINY = 1e-12


@dataclass(frozen=True, slots=True)
class Level:
    """The LGD of a segment or of a grade."""

    downturn_lgd: float | None
    long_run_lgd: float | None = None
    margins: float = 0
    """Those that came after the floors."""
    unfloored_lgd: float | None = None
    """Before the regime's floor and those margins. It is needed where an exposure's own floor is lower."""


def priced(
    exposures: pl.DataFrame,
    segment: Level,
    regime: Regime,
    terms: Terms,
    *,
    grades: Mapping[str, Level] | None = None,
    edition: int = editions.NEWEST,
) -> pl.DataFrame:
    """One segment's exposures with `lgd`, `k`, `rwa` and `expected_loss`, and a `note` of all that was assumed.

    `exposures` has `ead` and `pd`, and may have `asset_class`, `maturity`, `sales` and `elbe`; `terms` fills any gap.
    A PD of 1 is a default. An LGD below a stated class's floor is raised to that floor plus the margins.

    The second edition also reads `grade`, `collateral` (a kind, or `none`) with `collateral_value`, and `workout_elbe`,
    which stands in for a missing `elbe` before the long-run LGD does.
    """
    require(exposures, ["ead", "pd"], "exposures")
    exposures, each_loan, found = with_optional(exposures, _OPTIONAL), editions.edition(edition).prices_each_loan, []
    if not each_loan:
        unread = ("grade", "collateral", "collateral_value", "workout_elbe")
        exposures = exposures.with_columns(pl.lit(None, _OPTIONAL[name]).alias(name) for name in unread)
    if unknown := set(exposures["collateral"].drop_nulls()) - {"none", *get_args(Collateral)}:
        raise ValueError(f"collateral must be none or one of {', '.join(get_args(Collateral))}; got {min(unknown)!r}")
    exposures = _with_levels(exposures, segment, grades or {})
    for (stated,), own in (exposures.partition_by("asset_class", as_dict=True) or {(None,): exposures}).items():
        of_class = replace(terms, asset_class=stated) if stated else terms
        rows = _with_lgd(_with_terms(own, of_class, regime), of_class, regime, each_loan=each_loan)
        found.append(rows.with_columns(**_figures(pl.col("lgd"), pl.col("elbe"), regime)))
    return pl.concat(found).drop("downturn_lgd", "margins", "unfloored_lgd", "workout_elbe")


def totals(
    rows: pl.DataFrame, regime: Regime, others: Mapping[str, float | None], *, edition: int = editions.NEWEST
) -> dict[str, dict[str, float | None]]:
    """Of `priced` rows: under their `final`, `foundation` and `long_run` LGDs, and under each of the `others`.

    A total that would leave an exposure out is None. Without any EAD, all count alike.
    """
    if rows.is_empty():
        raise ValueError("there are no exposures to add up")
    elbe, each_loan = pl.col("elbe"), editions.edition(edition).prices_each_loan

    def under(lgd: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
        own = pl.when(_FOUNDATION).then("lgd").otherwise(_in_default(rows, lgd) if each_loan else lgd)
        return own, elbe

    options = {
        "final": (pl.col("lgd"), elbe),
        # Under the foundation approach a defaulted exposure has no capital, and is expected to lose its LGD.
        "foundation": (pl.col("foundation_lgd"), pl.col("foundation_lgd")),
        "long_run": under(pl.col("long_run_lgd")),
        **{name: under(pl.lit(lgd, pl.Float64)) for name, lgd in others.items()},
    }
    eads = rows["ead"].to_numpy()
    ead = _total(eads)
    weights = eads / ead if ead and ead > 0 else 1 / rows.height
    alike = {"ead": ead, "pd": _total(rows["pd"].to_numpy() * weights)}
    each = (
        pl.struct(one.alias(name) for name, one in _figures(*pair, regime).items()).alias(source)
        for source, pair in options.items()
    )
    found = {}
    for figures in rows.select(each):
        values = {column.name: column.to_numpy() for column in figures.struct.unnest()}
        sums = {name: _total(own * weights if name in _RATES else own) for name, own in values.items()}
        found[figures.name] = alike | sums
    return found


def _total(values: Floats) -> float | None:
    """In ascending order, so that its last digits do not depend on that of the rows. None if a value is missing."""
    return None if math.isnan(total := float(np.sort(values).sum())) else total


def _mapped(names: pl.Expr, values: Mapping[str, float | None], otherwise: float | None) -> pl.Expr:
    old, new = pl.Series(list(values), dtype=pl.String), pl.Series(list(values.values()), dtype=pl.Float64)
    return names.replace_strict(old, new, default=pl.lit(otherwise, pl.Float64), return_dtype=pl.Float64)


def _with_levels(rows: pl.DataFrame, segment: Level, grades: Mapping[str, Level]) -> pl.DataFrame:
    grade = pl.col("grade")
    graded, each = grade.is_in(list(grades)).fill_null(False), {name: asdict(one) for name, one in grades.items()}
    return rows.with_columns(
        *(
            _mapped(grade, {key: one[name] for key, one in each.items()}, value).alias(name)
            for name, value in asdict(segment).items()
        ),
        lgd_from=pl.when(graded).then(pl.lit("grade")).otherwise(pl.lit("segment")),
        note=notes(
            (pl.lit(True), pl.col("note")),
            (grade.is_not_null() & ~graded, "no default has its grade, so it takes the segment's LGD"),
        ),
    )


def _by_collateral(of: Mapping[Collateral | None, float | None], otherwise: float | None) -> pl.Expr:
    """Blends the values `of` an unsecured and of a fully secured exposure, by the share that its collateral secures."""
    kind, kinds = pl.col("collateral"), get_args(Collateral)
    # The secured share is in proportion to the cover, up to the whole.
    per_cover = _mapped(kind, {one: capital.secured_share(one, 1) for one in kinds}, 0)
    share = (per_cover * pl.col("collateral_value") / pl.col("ead")).fill_nan(0).fill_null(0).clip(0, 1)
    secured = _mapped(kind, {one: of[one] for one in kinds}, of[None])
    blended = (1 - share) * pl.lit(of[None], pl.Float64) + share * secured
    return pl.when(kind.is_null()).then(pl.lit(otherwise, pl.Float64)).otherwise(blended)


def _with_lgd(rows: pl.DataFrame, terms: Terms, regime: Regime, *, each_loan: bool) -> pl.DataFrame:
    value, margins, kind = pl.col("downturn_lgd"), pl.col("margins"), terms.class_used
    fully = {one: replace(terms, collateral=one, collateral_cover=one and 2) for one in (None, *get_args(Collateral))}
    floor = _by_collateral({one: own.lgd_floor(regime) for one, own in fully.items()}, terms.lgd_floor(regime))
    before = pl.coalesce(pl.col("unfloored_lgd") + margins, value) if each_loan else value
    only_foundation = bool(terms.asset_class and regime.value("foundation_only", kind))
    rows = rows.with_columns(
        floor=floor + margins if terms.asset_class else pl.lit(0.0),
        foundation_lgd=_by_collateral({one: own.foundation_lgd for one, own in fully.items()}, terms.foundation_lgd),
        given_elbe="elbe",
        elbe=pl.when(_DEFAULTED).then(pl.coalesce("elbe", "workout_elbe", "long_run_lgd")),
    )
    floor, own_floor = pl.col("floor"), pl.col("collateral").is_not_null() & bool(terms.asset_class)
    start = pl.when(own_floor).then(before).otherwise(value)
    rows = rows.with_columns(lgd=pl.when(floor > start + _TINY).then(floor).otherwise(start))
    lgd, elbe, stands_in = pl.col("lgd"), pl.col("elbe"), _DEFAULTED & pl.col("given_elbe").is_null()
    if only_foundation:
        return rows.drop("floor", "given_elbe").with_columns(
            lgd="foundation_lgd",
            elbe=pl.when(_DEFAULTED).then("foundation_lgd"),
            lgd_from=pl.lit("foundation"),
            note=notes((pl.lit(True), pl.col("note")), (pl.lit(True), f"{kind} takes the foundation LGD, not its own")),
        )
    unvalued = pl.col("collateral").ne("none") & pl.col("collateral_value").is_null()
    return rows.with_columns(
        lgd=_in_default(rows, lgd).clip(lower_bound=floor) if each_loan else lgd,
        note=notes(
            (value.is_null(), "there is no downturn LGD"),
            (pl.lit(True), pl.col("note")),
            (lgd > value + _TINY, f"the LGD is raised to the floor for {kind}"),
            (lgd < value - _TINY, "its own collateral gives a lower floor than its segment has"),
            (unvalued, "collateral without a value counts as none"),
            (
                pl.col("collateral").is_null() & (pl.col("collateral_value") > 0),
                "collateral of no stated kind is not counted",
            ),
            (_DEFAULTED & elbe.is_null(), "there is no best estimate of the loss in default"),
            (stands_in & pl.col("workout_elbe").is_not_null(), "elbe is that of its open workout"),
            (stands_in & elbe.is_not_null() & pl.col("workout_elbe").is_null(), "the long-run LGD stands in for elbe"),
        ),
    ).drop("floor", "given_elbe")


def _in_default(rows: pl.DataFrame, lgd: pl.Expr) -> pl.Expr:
    """Without a long-run LGD there is no uplift to carry over, and an exposure in default has at least its `elbe`."""
    if not (rows["pd"] == 1).any():
        return lgd
    known = rows.with_columns(value=lgd).select("elbe", "value", pl.coalesce("long_run_lgd", "elbe").alias("long_run"))
    found = pl.Series(capital.lgd_in_default(*(column.to_numpy() for column in known))).fill_nan(None)
    return pl.when(_DEFAULTED & pl.col("elbe").is_not_null()).then(found).otherwise(lgd)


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
