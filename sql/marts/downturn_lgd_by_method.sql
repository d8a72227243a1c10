-- Every method side by side, labelled with what the segment rests on.
select estimates.*, segments.lgd_basis, segments.synthetic, segments.long_run_source
from core.downturn_lgd_by_method as estimates
join core.segments as segments using (portfolio, product)
order by portfolio, product, method;
