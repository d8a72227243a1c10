-- Each model's LGD for each default.
select *
from core.predicted_lgd
order by portfolio, product, facility_id, default_date;
