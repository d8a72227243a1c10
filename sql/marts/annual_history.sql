-- Each segment's default rate and LGD, year by year.
select *
from core.annual_history
order by portfolio, product, year;
