-- The LGD that loss rates and PDs imply.
select *
from core.implied_historical_lgd
order by portfolio, product, year;
