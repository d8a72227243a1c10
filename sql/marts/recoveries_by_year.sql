-- Each calendar year's recoveries, against the defaults that were then in workout.
with recoveries as (
    select
        portfolio,
        product,
        year(flows.date) as year,
        case when flows.kind = 'cure' then 'cure' else flows.source end as source,
        default_currency as currency,
        fsum(flows.amount) as amount,
        bool_or(synthetic) as synthetic
    from core.discounted_flows as flows
    where flows.kind in ('recovery', 'cure') and not flows.ignored
    group by 1, 2, 3, 4, 5
),

spells as (
    select
        portfolio,
        product,
        currency,
        year(default_date) as first_year,
        year(coalesce(end_date, records_until)) as last_year,
        fsum(ead) as ead
    from core.realized_lgd
    group by all
),

totals as (
    select recoveries.*, fsum(spells.ead) as ead_in_workout
    from recoveries
    left join spells
        on spells.portfolio = recoveries.portfolio
        and spells.product = recoveries.product
        and spells.currency is not distinct from recoveries.currency
        and recoveries.year between spells.first_year and spells.last_year
    group by all
)

select
    *,
    amount / ead_in_workout as recovery_rate,
    case when ead_in_workout is null then 'all workouts had ended' end as note
from totals
order by portfolio, product, year, source, currency;
