-- The segment's uplift, shared among its grades by what each has left to lose; alike, where an LGD reaches 1.
with grades as (
    select portfolio, product, grade, count(lgd) as defaults, favg(lgd) as long_run_lgd
    from core.realized_lgd
    group by portfolio, product, grade
    qualify count(grade) over (partition by portfolio, product) > 0
),

spread as (
    select
        grades.*,
        results.synthetic,
        steps.floor as least_lgd,
        greatest(max(grades.long_run_lgd) over (partition by portfolio, product), results.downturn_lgd) < 1 as below_one,
        grades.long_run_lgd + results.uplift
        * case when below_one then (1 - grades.long_run_lgd) / (1 - results.long_run_lgd) else 1 end as shared
    from grades
    join core.downturn_lgd as results using (portfolio, product)
    join core.downturn_steps as steps using (portfolio, product)
    where results.lgd_basis = 'workout' and steps.rule = 'regime_floor'
)

select
    *,
    greatest(shared, least_lgd) as downturn_lgd,
    nullif(concat_ws(
        '; ',
        case when least_lgd > shared then 'raised to the regime''s floor' end,
        case when not below_one then 'an LGD reaches 1, so every grade gets the same uplift' end,
        case when defaults < 20 then 'fewer than 20 defaults' end
    ), '') as note
from spread
order by portfolio, product, grade;
