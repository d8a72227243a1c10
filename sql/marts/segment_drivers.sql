-- Each year's drivers, labelled with what the segment rests on.
select figures.*, segments.lgd_basis, segments.synthetic
from core.segment_drivers as figures
join core.segments as segments using (portfolio, product)
order by portfolio, product, indicator, year;
