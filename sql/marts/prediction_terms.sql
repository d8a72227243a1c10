-- The pools' means and the regressions' coefficients.
select *
from core.prediction_terms
order by portfolio, product, model, term;
