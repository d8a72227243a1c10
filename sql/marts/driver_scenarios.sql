-- The point-in-time model under each scenario, labelled with what the segment rests on.
select figures.*, segments.lgd_basis, segments.synthetic
from core.driver_scenarios as figures
join core.segments as segments using (portfolio, product)
order by portfolio, product, scenario, year;
