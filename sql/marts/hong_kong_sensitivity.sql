-- Hong Kong under each devaluation and model, labelled with what the segment rests on.
select figures.*, segments.lgd_basis, segments.synthetic
from core.hong_kong_sensitivity as figures
join core.segments as segments using (portfolio, product)
order by portfolio, product, model, devaluation desc;
