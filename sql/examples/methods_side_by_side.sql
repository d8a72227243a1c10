-- How far apart are the methods, and which one was chosen?
select
    portfolio,
    product,
    estimates.method,
    estimates.downturn_lgd,
    estimates.usable,
    estimates.method = final.method as chosen,
    estimates.note
from marts.downturn_lgd_by_method as estimates
join marts.downturn_lgd as final using (portfolio, product)
order by portfolio, product, estimates.downturn_lgd desc;
