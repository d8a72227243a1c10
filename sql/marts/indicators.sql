-- Economic indicators for twelve months.
select *
from core.indicators
order by indicator, synthetic, scenario, date;
