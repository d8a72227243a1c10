-- By how much was LGD higher in the years of a macro downturn?
with years as (
    select
        history.*,
        coalesce(defaults, default_rate) as weight,
        exists (
            select 1
            from marts.downturn_periods as periods
            where periods.portfolio = history.portfolio
                and periods.product = history.product
                and periods.method = 'macro'
                and make_date(history.year, 7, 1) between periods.start_date and periods.end_date
        ) as in_downturn
    from marts.annual_history as history
    where lgd is not null
)

select
    portfolio,
    product,
    sum(lgd * weight) filter (in_downturn) / sum(weight) filter (in_downturn) as inside,
    sum(lgd * weight) filter (not in_downturn) / sum(weight) filter (not in_downturn) as outside
from years
group by portfolio, product
having bool_or(in_downturn)
order by inside - outside desc;
