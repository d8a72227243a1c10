-- Every flow behind a realized LGD.
select *
from core.discounted_flows;
