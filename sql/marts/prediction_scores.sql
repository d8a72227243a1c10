-- How each model of LGD did out of time.
select *
from core.prediction_scores
order by portfolio, product, model;
