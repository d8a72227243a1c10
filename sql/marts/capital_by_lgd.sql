-- Capital under each LGD. Exposures may name a product that has no segment.
select figures.*, segments.lgd_basis
from core.capital_by_lgd as figures
left join core.segments as segments using (portfolio, product)
order by portfolio, product, lgd_source;
