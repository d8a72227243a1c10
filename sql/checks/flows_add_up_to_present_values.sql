-- Each default's discounted flows add up to the present values in its LGD.
-- The view discounts by itself, so this sets it against the engine. In a large book it takes a sample of the facilities.
with sums as (
    select
        default_key,
        sum(if(kind in ('recovery', 'cure'), -1, 1) * present_value) as net,
        sum(abs(amount)) as gross,
        count(line) as listed
    from core.discounted_flows
    where {sample}
    group by default_key
)

select portfolio, facility_id, default_date
from (from core.realized_lgd where {sample})
left join sums using (default_key)
where coalesce(listed, 0) <> flows + flows_ignored
    or abs(coalesce(net, 0) - (pv_costs + pv_indirect_costs + pv_drawings - pv_recoveries))
    > 1e-9 * (ead + coalesce(gross, 0));
