-- LGD from prices after default.
select *
from core.market_lgd
order by portfolio, product, facility_id, default_date;
