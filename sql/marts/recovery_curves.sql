-- Net recoveries by month since default. Each month counts only the defaults that the records follow to its end.
with ages as (
    select
        portfolio,
        product,
        floor((records_until - default_date + 1) / (365.25 / 12))::bigint as whole_months,
        count(*) as defaults,
        bool_or(synthetic) as synthetic
    from core.realized_lgd
    group by portfolio, product, whole_months
),

months as (
    select portfolio, product, unnest(generate_series(1, max(month))) as month
    from core.monthly_recoveries
    group by portfolio, product
),

rates as (
    select
        portfolio,
        product,
        month,
        sum(defaults)::bigint as observed,
        coalesce(any_value(net), 0) / sum(defaults) as net_recovery_rate,
        bool_or(synthetic) as synthetic
    from months
    join ages using (portfolio, product)
    left join core.monthly_recoveries using (portfolio, product, month)
    where month <= whole_months
    group by portfolio, product, month
),

curves as (
    select
        *,
        sum(net_recovery_rate) over (partition by portfolio, product order by month) as cumulative_recovery_rate,
        sum(net_recovery_rate) over (partition by portfolio, product) as final_rate
    from rates
)

select
    *,
    case when final_rate > 0 then cumulative_recovery_rate / final_rate end as share_of_final
from curves
order by portfolio, product, month;
