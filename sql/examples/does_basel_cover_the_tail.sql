-- Where does Basel's formula fall short of the model's value at risk, with and without a downturn LGD?
select portfolio, product, value_at_risk, shortfall_elgd, shortfall_benchmark, shortfall_dlgd, note
from marts.loss_distribution
where model = 'rosch_scheule' and value_at_risk is not null
order by shortfall_elgd desc, portfolio, product;
