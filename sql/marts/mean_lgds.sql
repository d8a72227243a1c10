-- Realized and predicted LGD by grade (Ren et al. 2006). warehouse/catalogue/marts.py fills in each view's grouping.
select
    portfolio,
    product,
    grade,
    {column},
    count(*) as defaults,
    count(*) filter (not resolved) as open_defaults,
    case when count(distinct currency) < 2 then fsum(ead) end as ead,
    favg(lgd) as lgd_by_count,
    case when count(distinct currency) < 2 then fsum(lgd * denominator) / fsum(denominator) end as lgd_by_exposure,
    favg(lgd) filter (resolved) as closed_only_lgd,
    count(predicted_lgd) as predictions,
    favg(predicted_lgd) as predicted_by_count,
    case
        when count(distinct currency) < 2
            then fsum(predicted_lgd * denominator) / fsum(denominator) filter (predicted_lgd is not null)
    end as predicted_by_exposure,
    favg(lgd) filter (predicted_lgd is not null) as realized_where_predicted,
    bool_or(synthetic) as synthetic,
    nullif(concat_ws(
        '; ',
        case when count(distinct currency) > 1 then 'EADs are in several currencies and are not added' end,
        case when not bool_or(resolved) then 'all workouts are open' end,
        case
            when bool_or(resolved and status = 'open')
                then 'closed_only_lgd includes open workouts past the maximum period'
        end,
        case when count(predicted_lgd) = 0 then 'no default has a predicted LGD' end
    ), '') as note
from core.realized_lgd
group by {groups}
order by portfolio, product, {order};
