-- Each default's discounted flows add up to the present values in its LGD.
with sums as (
    select
        portfolio,
        product,
        facility_id,
        default_date,
        sum(if(kind in ('recovery', 'cure'), -1, 1) * amount * pow(1 + discount_rate, -days / 365)) as net,
        sum(abs(amount)) as gross
    from core.discounted_flows
    where not ignored
    group by portfolio, product, facility_id, default_date
)

select portfolio, facility_id, default_date
from core.realized_lgd
left join sums using (portfolio, product, facility_id, default_date)
where abs(coalesce(net, 0) - (pv_costs + pv_indirect_costs + pv_drawings - pv_recoveries))
    > 1e-9 * (ead + coalesce(gross, 0));
