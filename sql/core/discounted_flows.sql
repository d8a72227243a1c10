-- Each flow with its default, and with the age, rate and present value that follow from the two.
with cases as not materialized (
    select
        * exclude (currency, drivers, file_name, part, line, discount_rate),
        status as default_status,
        end_date as default_end_date,
        currency as default_currency,
        discount_rate as flat_rate
    from core.realized_lgd
),

matched as (
    select cases.*, date, kind, source, amount, file_name, part, line, currency, drivers
    from core.cash_flows as flows
    join cases
        on cases.facility_key = flows.facility_key
        and coalesce(flows.portfolio = cases.portfolio, true)
        and coalesce(date >= flows_from, true)
        and coalesce(date <= flows_until, true)
    union all
    select cases.*, date, kind, source, amount, file_name, part, line, currency, drivers
    from core.derived_flows
    join cases using (default_key)
),

aged as (
    select
        * replace (['recovery', 'cost', 'drawing', 'cure', 'indirect_cost'][kind + 1] as kind),
        greatest(date - default_date, 0) as days,
        coalesce(status = 'cured' and date > end_date, false) as ignored
    from matched
),

rated as (
    select
        aged.*,
        coalesce(
            rate + (next_rate - rate) * greatest(days - tenor_days, 0) / (next_tenor_days - tenor_days), rate, flat_rate
        ) as discount_rate
    from aged
    left join core.discount_curves as curves
        on rate_source = 'curve'
        and curves.default_date = aged.default_date
        and curves.currency is not distinct from default_currency
        and days >= first_day
        and days < coalesce(ceil(next_tenor_days), 1e9)
)

select *, case when ignored then 0 else amount * pow(1 + discount_rate, days / -365) end as present_value
from rated;
