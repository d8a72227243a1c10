-- The mergers for which flows were adjusted.
select *
from core.bank_mergers
order by source, quarter_end, absorbed;
