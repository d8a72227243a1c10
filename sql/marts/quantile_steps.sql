-- The steps of the quantile method, labelled with what the segment rests on.
select figures.*, segments.lgd_basis, segments.synthetic
from core.quantile_steps as figures
join core.segments as segments using (portfolio, product)
order by portfolio, product;
