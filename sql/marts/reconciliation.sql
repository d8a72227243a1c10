-- Sums over banks beside the Federal Reserve's rates.
select *
from core.reconciliation
order by source, entity, product, measure, period_end;
