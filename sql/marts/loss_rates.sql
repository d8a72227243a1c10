-- Charge-off rates, default stocks and relative LGD, quarter by quarter.
select *
from core.loss_rates
order by source, entity, product, seasonally_adjusted, quarter_end;
