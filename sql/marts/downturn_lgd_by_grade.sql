-- Each grade's final value.
select *
from core.downturn_lgd_by_grade
order by portfolio, product, grade;
