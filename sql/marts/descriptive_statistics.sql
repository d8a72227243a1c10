-- The default rate, the recovery rate and the drivers over each segment's whole years.
with years as (
    select portfolio, product, year, default_rate, lgd
    from core.annual_history
    where not part_year
),

variables as (
    select portfolio, product, 'default_rate' as variable, default_rate as value from years
    union all
    select portfolio, product, 'recovery_rate', 1 - lgd from years
    union all
    select portfolio, product, indicator, value
    from core.segment_drivers
    semi join years using (portfolio, product, year)
),

figures as (
    select
        portfolio,
        product,
        variable,
        count(*) as years,
        favg(value) as mean,
        median(value) as median,
        max(value) as maximum,
        min(value) as minimum,
        stddev_samp(value) as std,
        count(*) > 3 and max(value) - min(value) > 1e-9 as has_shape,
        skewness(value) as skew,
        kurtosis(value) as kurt
    from variables
    where value is not null
    group by portfolio, product, variable
)

select
    figures.*,
    case when has_shape and isfinite(skew) then skew end as skewness,
    case when has_shape and isfinite(kurt) then kurt end as excess_kurtosis,
    segments.lgd_basis,
    segments.synthetic,
    case when skewness is null or excess_kurtosis is null then 'too few years, or too little variation' end as note
from figures
join core.segments as segments using (portfolio, product)
order by portfolio, product, variable;
