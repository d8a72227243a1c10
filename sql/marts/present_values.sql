-- Each default's flows, summed by kind and source.
select
    portfolio,
    product,
    facility_id,
    default_date,
    kind,
    source,
    synthetic,
    count(*) as flows,
    fsum(amount) as amount,
    fsum(present_value) as present_value
from core.discounted_flows
where not ignored
group by portfolio, product, facility_id, default_date, kind, source, synthetic
order by portfolio, product, facility_id, default_date, kind, source;
