-- From the long-run average to the final value, labelled with what the segment rests on.
select figures.*, segments.lgd_basis, segments.synthetic
from core.downturn_steps as figures
join core.segments as segments using (portfolio, product)
order by portfolio, product, step;
