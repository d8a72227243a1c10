-- A method without a value is not usable, and one that is not usable says why.
select portfolio, product, method
from core.downturn_lgd_by_method
where (downturn_lgd is null and usable) or (not usable and note is null);
