-- What would change if the latest run were approved?
select
    portfolio,
    product,
    approved.downturn_lgd as approved,
    latest.downturn_lgd as latest,
    latest.downturn_lgd - approved.downturn_lgd as change
from marts.downturn_lgd as latest
full join marts.approved_downturn_lgd as approved using (portfolio, product)
order by abs(latest.downturn_lgd - approved.downturn_lgd) desc nulls first, portfolio, product;
