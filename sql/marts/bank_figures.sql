-- What each filing reports for each product.
select *
from core.bank_figures
order by source, entity, product, quarter_end;
