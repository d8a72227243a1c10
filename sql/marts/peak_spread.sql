-- How far apart the four products' peaks lie between two days, laid out as in RMA (2005), table 2.
with peaks as (
    select
        *,
        unnest(['nco_rate', 'relative_lgd', 'severity']) as measure,
        unnest([peak_nco_quarter, peak_relative_lgd_quarter, peak_severity_quarter]) as peak,
        unnest([nco_is_doubtful, severity_is_doubtful, severity_is_doubtful]) as is_doubtful
    from marts.peak_quarters_between(first_day, last_day)
    where product in ('commercial_industrial', 'credit_card', 'residential', 'commercial_real_estate')
)

select
    source,
    entity,
    entity_name,
    entity_kind,
    seasonally_adjusted,
    measure,
    synthetic,
    min(peak) filter (product = 'commercial_industrial') as commercial_industrial,
    min(peak) filter (product = 'credit_card') as credit_card,
    min(peak) filter (product = 'residential') as residential,
    min(peak) filter (product = 'commercial_real_estate') as commercial_real_estate,
    count(peak) as products,
    min(peaks.quarters) filter (peak is not null) as quarters,
    case when count(peak) > 1 then date_diff('quarter', min(peak), max(peak)) end as quarters_apart,
    nullif(concat_ws(
        '; ',
        case when count(peak) < 4 then (4 - count(peak)) || ' product(s) have no peak' end,
        case when bool_or(is_doubtful and peak is not null) then 'a peak lies in a doubtful quarter' end,
        case when bool_or(peak is not null and peaks.quarters < 8) then 'a series has under eight quarters' end,
        case when bool_or(date_diff('quarter', first_quarter, last_quarter) >= peaks.quarters) then 'the series have gaps' end
    ), '') as note
from peaks
group by source, entity, entity_name, entity_kind, seasonally_adjusted, measure, synthetic
order by source, entity, seasonally_adjusted, measure;
