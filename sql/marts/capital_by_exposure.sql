-- Each exposure's capital.
select *
from core.capital_by_exposure
order by portfolio, product, file_name, part, line;
