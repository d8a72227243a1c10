-- Every segment has a downturn LGD, or the reason why it has none.
select portfolio, product
from core.segments
left join core.downturn_lgd as results using (portfolio, product)
where results.downturn_lgd is null and results.note is null;
