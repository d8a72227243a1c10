-- Every default and cash flow up to the end of the records stands behind a realized LGD.
-- Adding up the facilities' keys shows a row that is lost, doubled or given to another facility, without a join.
with ends as (
    select max(records_until) as last_day from core.realized_lgd
),

-- An as-of date hides a facility that had not defaulted yet, and with it the costs before its default.
hidden as (
    select portfolio, facility_key
    from core.defaults
    where default_date > (select last_day from ends)
    except
    select portfolio, facility_key
    from core.defaults
    where default_date <= (select last_day from ends)
        and exists (from core.defaults, ends where default_date > last_day)
),

given as (
    select 'defaults' as records, count(*) as rows, sum(facility_key) as keys
    from core.defaults
    where default_date <= (select last_day from ends)
    union all
    select 'cash flows', count(*), sum(facility_key)
    from core.cash_flows as flows
    anti join hidden on hidden.facility_key = flows.facility_key and coalesce(flows.portfolio = hidden.portfolio, true)
    where date <= (select last_day from ends)
    union all
    -- Of these kinds, 3 is a cure and 4 a share of indirect costs.
    select if(kind = 3, 'cures', 'cash flows'), count(*), sum(facility_key)
    from core.derived_flows
    where kind <> 4
    group by 1
),

counted as (
    select
        unnest(['defaults', 'cash flows', 'cures']) as records,
        unnest([sum(1 + redefaults), sum(flows + flows_ignored), count(*) filter (status = 'cured')]) as rows,
        unnest([
            sum((1 + redefaults) * facility_key::hugeint),
            sum((flows + flows_ignored) * facility_key::hugeint),
            sum(facility_key) filter (status = 'cured')
        ]) as keys
    from core.realized_lgd
)

select records, coalesce(sum(given.rows), 0) as given, counted.rows as counted
from counted
left join given using (records)
group by records, counted.rows, counted.keys
having coalesce(sum(given.rows), 0) <> coalesce(counted.rows, 0)
    or coalesce(sum(given.keys), 0) <> coalesce(counted.keys, 0);
