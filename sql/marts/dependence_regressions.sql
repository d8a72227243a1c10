-- Recovery regressed on the default rate, labelled with what the segment rests on.
select figures.*, segments.lgd_basis, segments.synthetic
from core.dependence_regressions as figures
join core.segments as segments using (portfolio, product)
order by portfolio, product, form;
