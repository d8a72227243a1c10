"""Defaults that come as one row each, with a ready LGD, with totals or with a write-off, and with no list of flows."""

import polars as pl

from lgd_models._frames import require, with_optional
from lgd_models.workout._cases import continues_the_last
from lgd_models.workout._matching import same_facility
from lgd_models.workout._records import completed

__all__ = ["COLUMNS", "cash_flows", "differences", "prepared"]

_FIGURES = ("lgd", "recoveries", "costs", "write_off")
COLUMNS = (*_FIGURES, "recovery_date")

_OPTIONAL = {**dict.fromkeys(_FIGURES, pl.Float64), "recovery_date": pl.Date, "status": pl.String}
_LGD, _RECOVERIES, _COSTS, _WRITE_OFF = map(pl.col, _FIGURES)
_BASIS, _EAD, _OPEN = pl.col("rests_on"), pl.col("ead"), pl.col("status") == "open"
_DAY = pl.coalesce("recovery_date", "end_date")
# Of the EAD. Sources round, and discount at rates of their own.
_TOLERANCE = 0.01


def prepared(defaults: pl.DataFrame) -> pl.DataFrame:
    """The `defaults` of `workout.work_out`, which may also have any of `COLUMNS`, ready for it and for `cash_flows`.

    Each gains what it `rests_on`: the first that it has of `lgd`, `totals` and `write_off`, or else `cash_flows`. A
    ready LGD is taken as it is, and totals without a date cannot be discounted: those are not `discounted`.
    """
    require(defaults, ["facility_id", "default_date", "ead"], "defaults")
    basis = pl.coalesce(
        pl.when(column.is_not_null()).then(pl.lit(name))
        for column, name in ((_LGD, "lgd"), (_RECOVERIES, "totals"), (_WRITE_OFF, "write_off"), (_COSTS, "totals"))
    )
    # A loss that is stated outright leaves no cure balance to add.
    states_the_loss = _BASIS.is_in(["lgd", "write_off"]) & (pl.col("status") == "cured")
    return (
        with_optional(completed(defaults), _OPTIONAL)
        .with_columns(rests_on=basis.fill_null("cash_flows"))
        .with_columns(
            cure_balance=pl.when(states_the_loss).then(0.0).otherwise("cure_balance"),
            discounted=(_BASIS == "cash_flows") | ((_BASIS != "lgd") & _DAY.is_not_null()),
        )
    )


def cash_flows(defaults: pl.DataFrame) -> pl.DataFrame:
    """The flows that stand for the totals of `prepared` defaults, each with its default's position in `row`.

    They fall on `recovery_date`, else on `end_date`, else on the date of default. An open default's totals are what has
    come in so far, so its write-off implies no recovery yet.
    """
    rows = defaults.with_row_index("_row").filter(_BASIS.is_in(["lgd", "totals", "write_off"]))
    rows = rows.sort("portfolio", "facility_id", "default_date")
    continued = continues_the_last(same_facility(), rows.columns).shift(-1)
    # What is still owed at a re-default that continues this one has not come in.
    rest = _EAD - _WRITE_OFF - pl.when(continued).then(_EAD.shift(-1)).otherwise(0)
    recovered = pl.when(rests_on="lgd").then(_EAD * (1 - _LGD)).when(rests_on="totals").then(_RECOVERIES)
    amounts = {
        "recovery": recovered.when(~_OPEN).then(rest).fill_null(0),
        "cost": pl.when(_BASIS != "lgd", _COSTS != 0).then(_COSTS),
    }
    flows = (
        rows.select(
            "portfolio",
            "facility_id",
            date=_DAY.fill_null(pl.col("default_date")),
            kind=pl.lit(kind),
            amount=amount,
            row="_row",
        )
        for kind, amount in amounts.items()
    )
    return pl.concat(flows).drop_nulls("amount")


def differences(stated: pl.DataFrame, recovered: pl.Series, spent: pl.Series, lgd: pl.Series) -> pl.DataFrame:
    """Where each of the `stated` figures differs from what the default's own flows give, by over 1% of its `ead`.

    `recovered` and `spent` are the undiscounted recoveries and costs. A figure that is not stated gives null.
    """
    unrecovered = pl.when(status="closed").then((_EAD - recovered).clip(lower_bound=0))
    gaps = {
        "lgd": (_LGD.clip(lower_bound=0) - lgd) * _EAD,
        "recoveries": _RECOVERIES - recovered,
        "costs": _COSTS - spent,
        "write_off": _WRITE_OFF - unrecovered,
    }
    return with_optional(stated, _OPTIONAL).select(
        **{name: gap.abs() > _TOLERANCE * _EAD for name, gap in gaps.items()}
    )
