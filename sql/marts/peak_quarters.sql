-- The quarters of peak charge-offs and peak relative LGD between two days (RMA 2005, tables 1 and 2).
with peaks as (
    select
        source,
        entity,
        entity_name,
        entity_kind,
        seasonally_adjusted,
        product,
        synthetic,
        min(quarter_end) filter (nco_rate is not null) as first_quarter,
        max(quarter_end) filter (nco_rate is not null) as last_quarter,
        count(nco_rate) as quarters,
        -- The least of (-value, quarter) is the highest value at its earliest.
        min({'low': -nco_rate, 'quarter': quarter_end, 'quality': quality}) filter (nco_rate > 0) as nco,
        min({'low': -relative_lgd, 'quarter': quarter_end}) filter (relative_lgd > 0) as lgd,
        min({'low': -nco_rate / opening_stock_rate, 'quarter': quarter_end, 'quality': quality})
            filter (nco_rate > 0 and opening_stock_rate > 0) as severity
    from core.loss_rates
    where quarter_end between first_day::date and last_day::date
    group by source, entity, entity_name, entity_kind, seasonally_adjusted, product, synthetic
)

select
    *,
    -nco.low as peak_nco_rate,
    nco.quarter as peak_nco_quarter,
    -lgd.low as peak_relative_lgd,
    lgd.quarter as peak_relative_lgd_quarter,
    severity.quarter as peak_severity_quarter,
    nco.quality = 'doubtful' as nco_is_doubtful,
    severity.quality = 'doubtful' as severity_is_doubtful,
    nullif(concat_ws(
        '; ',
        case when nco is null then 'no charge-off rate is above zero' end,
        case
            when severity is null then 'no quarter has both net charge-offs and an opening default stock'
            when lgd is null then 'the reference quarter gives no relative LGD, so see peak_severity_quarter'
        end,
        case when quarters between 1 and 7 then 'only ' || quarters || ' quarter(s) have a rate' end,
        case when 'doubtful' in (nco.quality, severity.quality) then 'a peak lies in a doubtful quarter' end,
        case
            when date_diff('quarter', first_quarter, last_quarter) >= quarters
                then (date_diff('quarter', first_quarter, last_quarter) + 1 - quarters) || ' quarter(s) in between have no rate'
        end
    ), '') as note
from peaks
order by source, entity, product, seasonally_adjusted;
