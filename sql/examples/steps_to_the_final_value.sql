-- How does each segment get from its long-run average to its final value?
select portfolio, product, step, rule, change, lgd, note
from marts.downturn_steps
where change <> 0
order by portfolio, product, step;
