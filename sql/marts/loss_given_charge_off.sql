-- The share of each year's charge-offs that its recoveries do not make good.
with years as (
    select
        source,
        entity,
        entity_name,
        entity_kind,
        product,
        year(quarter_end) as year,
        synthetic,
        count(*) as quarters,
        sum(gross_charge_offs) as gross_charge_offs,
        sum(recoveries) as recoveries,
        bool_or(quality = 'doubtful') as is_doubtful
    from core.loss_rates
    where gross_charge_offs is not null
    group by all
)

select
    *,
    case when quarters = 4 and gross_charge_offs > 0 then 1 - recoveries / gross_charge_offs end as loss_given_charge_off,
    nullif(concat_ws(
        '; ',
        case when quarters < 4 then 'only ' || quarters || ' quarter(s) have gross figures' end,
        case
            when gross_charge_offs <= 0 then 'nothing was charged off'
            when recoveries > gross_charge_offs then 'recoveries on earlier charge-offs exceed those of the year'
        end,
        case when is_doubtful then 'a quarter is doubtful' end,
        case when product <> 'credit_card' then 'no LGD, since such loans are charged off only in part' end
    ), '') as note
from years
order by source, entity, product, year;
