-- The LGD that credit spreads imply, beside the foundation LGD.
select *
from core.implied_market_lgd
order by portfolio, product, issuer, date;
