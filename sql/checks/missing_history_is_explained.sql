-- A year without a default rate or an LGD says why.
select portfolio, product, year
from core.annual_history
where (default_rate is null or lgd is null) and note is null;
