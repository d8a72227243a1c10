-- Each model's LGD for each default.
select *
from core.predicted_lgd
join core.realized_lgd using (default_key);
