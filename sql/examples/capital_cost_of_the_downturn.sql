-- How much RWA does the downturn add to that under the long-run LGD?
select portfolio, product, currency, ead, rwa_long_run, rwa, rwa / rwa_long_run - 1 as increase
from marts.capital
where rwa_long_run > 0
order by currency, rwa - rwa_long_run desc;
