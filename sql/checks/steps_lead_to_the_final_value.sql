-- A segment's steps add up to its final downturn LGD.
with totals as (
    select portfolio, product, sum(change) as total, max(abs(lgd)) as highest
    from core.downturn_steps
    group by portfolio, product
)

select portfolio, product, downturn_lgd, total
from core.downturn_lgd
full join totals using (portfolio, product)
where (downturn_lgd is null) <> (total is null) or abs(downturn_lgd - total) > 1e-12 * greatest(highest, 1);
