-- A loss rate that is adjusted, doubtful or missing has a note.
select source, entity, product, quarter_end
from core.loss_rates
where note is null and (quality <> 'as_reported' or nco_rate is null or default_stock_rate is null);
