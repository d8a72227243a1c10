-- The loss distribution beside Basel's figures, labelled with what the segment rests on.
select figures.*, segments.lgd_basis, segments.synthetic
from core.loss_distribution as figures
join core.segments as segments using (portfolio, product)
order by portfolio, product, model;
