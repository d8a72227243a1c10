-- Fitted parameters, labelled with what the segment rests on.
select parameters.*, segments.lgd_basis, segments.synthetic
from core.model_parameters as parameters
join core.segments as segments using (portfolio, product)
order by portfolio, product, model, parameter;
