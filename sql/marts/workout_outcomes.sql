-- Cures and time in default, by year of default (EBA/GL/2019/03, paragraph 27).
with cases as (
    select
        *,
        (end_date - default_date) / (365.25 / 12) as months
    from core.realized_lgd
)

select
    portfolio,
    product,
    year(default_date) as year,
    count(*) as defaults,
    count(*) filter (not resolved) as open_defaults,
    count(*) filter (status = 'cured') as cures,
    count(*) filter (status = 'cured') / count(*) as cure_rate,
    favg(months) as mean_months_in_default,
    median(months) as median_months_in_default,
    bool_or(synthetic) as synthetic,
    nullif(concat_ws(
        '; ',
        case when not bool_and(resolved) then 'open workouts may yet cure, and will lengthen the time in default' end,
        case when bool_or(resolved and months is null) then 'the times leave out workouts without an end date' end
    ), '') as note
from cases
group by portfolio, product, year(default_date)
order by portfolio, product, year;
