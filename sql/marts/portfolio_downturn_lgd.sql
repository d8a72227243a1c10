-- Each portfolio's downturn, labelled with what its products rest on.
with labels as (
    select
        portfolio,
        string_agg(distinct lgd_basis, ', ' order by lgd_basis) as lgd_basis,
        bool_or(synthetic) as synthetic
    from core.segments
    group by portfolio
)

select *
from core.portfolio_downturn_lgd
join labels using (portfolio)
order by portfolio;
