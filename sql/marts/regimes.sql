-- Every regime's rules.
select *
from core.regimes
order by regime, kind, case when kind = 'method' then value else 0 end, subject, collateral nulls first;
