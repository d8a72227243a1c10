-- Every default and cash flow up to the end of the records stands behind a realized LGD.
with counted as (
    select
        portfolio,
        facility_id,
        sum(1 + redefaults) as defaults,
        sum(flows + flows_ignored) as flows,
        max(records_until) as records_until
    from core.realized_lgd
    group by portfolio, facility_id
),

-- An as-of date before a portfolio's first default leaves it no rows, and nothing to count.
ends as (
    select portfolio, max(records_until) as records_until
    from counted
    group by portfolio
),

given_defaults as (
    select
        portfolio,
        facility_id,
        count(*) filter (default_date <= ends.records_until) as defaults
    from core.defaults
    join ends using (portfolio)
    group by portfolio, facility_id
),

given_flows as (
    select counted.portfolio, facility_id, count(*) as flows
    from core.cash_flows as flows
    join counted using (facility_id)
    where coalesce(flows.portfolio, counted.portfolio) = counted.portfolio and flows.date <= counted.records_until
    group by counted.portfolio, facility_id
)

select portfolio, facility_id
from given_defaults
left join given_flows using (portfolio, facility_id)
left join counted using (portfolio, facility_id)
where given_defaults.defaults <> coalesce(counted.defaults, 0)
    or coalesce(given_flows.flows, 0) <> coalesce(counted.flows, 0);
