-- Each model's LGD for each default. The table is large and is stored in order, so it is not sorted again.
select *
from core.predicted_lgd;
