"""Reference rates and indirect costs: from the settings to the workout engine, and what did not apply."""

import polars as pl

from lgd_models.notes import year_list
from lgd_models.workout_stages import Terms
from pipelines.assets.by_segment import BySegment
from pipelines.assets.table_asset import Some, Step
from pipelines.errors import InputError, Place
from pipelines.ingest.formats.numbers import SHARED_SIGNS
from pipelines.ingest.formats.problems import refuse_rows
from pipelines.settings import Settings, Workout
from warehouse.catalogue import core
from warehouse.tables import literal

# A rate of the user's above this is likelier to be in per cent.
_HIGHEST_RATE = 0.25
_SHORTEST_VALIDITY = 31
_PERIODS = {"monthly": "1mo", "quarterly": "1q", "annual": "1y"}


def _named(settings: Settings) -> str:
    names = [name for curve in settings.workout.reference_rates.values() for name in curve.values()]
    return f"series IN ({', '.join(map(literal, names))})" if names else "false"


RATE_SERIES = Some(core.SERIES, _named)


def terms(step: Step, series: pl.DataFrame) -> Terms:
    settings = step.settings.workout
    return Terms(
        discount_rate=settings.discount_rate,
        curves=_curves(settings, series),
        risk_premium=settings.risk_premium,
        indirect_costs=_indirect_costs(settings),
        share_indirect_costs_by=settings.share_indirect_costs_by,
        drawings_in_denominator=settings.drawings_in_denominator,
        max_recovery_months=settings.max_recovery_months,
        as_of=step.as_of,
    )


def _curves(settings: Workout, series: pl.DataFrame) -> pl.DataFrame | None:
    found = [
        _rates(settings, series, name).with_columns(
            currency=pl.lit(None if currency == "other" else currency, pl.String), tenor_months=int(tenor)
        )
        for currency, curve in settings.reference_rates.items()
        for tenor, name in curve.items()
    ]
    return pl.concat(found) if found else None


def _rates(settings: Workout, series: pl.DataFrame, name: str) -> pl.DataFrame:
    """A period's rate holds throughout it. A dated one holds until the next is overdue."""
    rows = series.filter(series=name).drop_nulls("value").sort("date")
    if rows.is_empty() or rows.select("source", "frequency").n_unique() > 1:
        fault = "has no figures" if rows.is_empty() else "comes from several sources, or at several frequencies"
        remedy = "Name one series in marts.series, from the inbox or from [downloads] fred_series."
        raise InputError.at(Place("lgd.toml"), f"the reference rate {name} {fault}", remedy)
    rate, day = pl.col("value") / _scale(settings, rows), pl.col("date")
    remedy = "Correct it, or set [workout] rates_in_per_cent = true."
    refuse_rows(rows.filter((rate + settings.risk_premium).abs() >= 1), name, "{value} is not a yearly rate", remedy)
    if length := _PERIODS.get(rows["frequency"][0]):
        return rows.select(date=day.dt.truncate(length), until=day, rate=rate)
    validity = pl.max_horizontal(1.5 * day.diff().dt.total_days().median(), _SHORTEST_VALIDITY).cast(pl.Int64)
    return rows.select(day, until=day + pl.duration(days=validity), rate=rate)


def _scale(settings: Workout, rows: pl.DataFrame) -> int:
    if rows["unit"][0] == "fraction":
        return 1
    if settings.rates_in_per_cent is not None:
        return 100 if settings.rates_in_per_cent else 1
    # The user's tables hold fractions. A publisher's series may be in anything.
    unclear = rows.filter((pl.col("source") != "user") | (pl.col("value").abs() > _HIGHEST_RATE)).head(1)
    remedy = "Set [workout] rates_in_per_cent = true or false."
    refuse_rows(unclear, rows["series"][0], "the rate {value} may be a fraction or in per cent", remedy)
    return 1


def _indirect_costs(settings: Workout) -> pl.DataFrame | None:
    rows = [
        (name, int(year), amount) for name, years in settings.indirect_costs.items() for year, amount in years.items()
    ]
    schema = {"portfolio": pl.String, "year": pl.Int32, "amount": pl.Float64}
    return pl.DataFrame(rows, schema=schema, orient="row") if rows else None


def warn_of_rates(step: Step, cases: pl.DataFrame) -> None:
    """`cases` are counted, as in `shard_tasks.Finished.kinds`."""
    settings = step.settings.workout
    if not settings.reference_rates:
        return
    if settings.discount_rate is not None:
        step.warn("[workout] reference_rates are not used, as discount_rate comes first. Remove one of them.")
    for segment, own in BySegment(cases.filter(rate_source="assumed")):
        first = own.sort("first", "currency").row(0, named=True)
        step.warn(
            f"{own['count'].sum():,} default(s) have no reference rate for their currency and date, first "
            f"{first['currency'] or 'one without a currency'} on {first['first']}. Extend the series.",
            **segment,
        )
    for segment, own in BySegment(cases.filter("lacks_tenors")):
        first_day = own.select(pl.col("first").min()).item()
        step.warn(
            f"{own['count'].sum():,} default(s) are discounted on a curve with stale or missing tenors, "
            f"first on {first_day}. Extend the series.",
            **segment,
        )
    unclear = pl.col("currency").is_null() | pl.col("currency").is_in(SHARED_SIGNS)
    if len(settings.reference_rates) > 1:
        for segment, own in BySegment(cases.filter(unclear, pl.col("rate_source").is_in(["reference", "curve"]))):
            step.warn(
                f"{own['count'].sum():,} default(s) state no currency code, and take the reference rate for 'other'. "
                "Add a currency column.",
                **segment,
            )


def warn_of_indirect_costs(step: Step, cases: pl.DataFrame, borne_in: pl.DataFrame) -> None:
    """Refuses to share one amount among several currencies."""
    for portfolio, totals in step.settings.workout.indirect_costs.items():
        own = cases.filter(portfolio=portfolio)
        if own["currency"].drop_nulls().n_unique() > 1:
            fault = f"the defaults of {portfolio} are in several currencies, and its indirect costs in one"
            raise InputError.at(Place("lgd.toml"), fault, "Make each currency a portfolio of its own.")
        borne = set(borne_in.filter(portfolio=portfolio)["year"])
        stated = {int(year) for year in totals}
        if unborne := stated - borne:
            step.warn(
                f"The indirect costs of {portfolio} for {year_list(tuple(unborne))} are not counted: it had no default "
                "in workout, or the year had not ended. Check the portfolio and the years."
            )
        if bare := set(own["year"]) - stated:
            step.warn(
                f"{portfolio} has no indirect costs for {year_list(tuple(bare))}, which flatters those years. "
                "Add them to [workout] indirect_costs."
            )
