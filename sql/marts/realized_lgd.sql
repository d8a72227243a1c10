-- Each default's realized LGD.
select *
from core.realized_lgd;
