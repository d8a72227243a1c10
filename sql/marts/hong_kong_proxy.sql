-- How Hong Kong's recovery and default proxies are derived.
select *
from core.hong_kong_proxy
order by portfolio, year;
