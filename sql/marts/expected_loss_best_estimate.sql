-- What is still expected to be lost on each open workout. Present values are carried forward to the records' end.
with open_workouts as (
    select
        *,
        ead + pv_costs + pv_indirect_costs + pv_drawings - pv_recoveries as unrecovered,
        pow(1 + discount_rate, (records_until - default_date) / 365) as growth
    from core.realized_lgd
    where status = 'open'
)

select
    * exclude (note),
    greatest(unrecovered, 0) * growth as outstanding,
    pv_projected * growth as expected_recoveries,
    (greatest(unrecovered, 0) - pv_projected) * growth as expected_loss,
    case when unrecovered > 0 then 1 - pv_projected / unrecovered end as elbe,
    nullif(concat_ws('; ', note, case when unrecovered <= 0 then 'all is recovered already' end), '') as note
from open_workouts
order by portfolio, product, facility_id, default_date;
