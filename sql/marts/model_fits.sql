-- Each fit's diagnostics once, without its parameters.
with fits as (
    select distinct * exclude (parameter, estimate, std_error, p_value, driver)
    from core.model_parameters
)

select fits.*, segments.lgd_basis, segments.synthetic
from fits
join core.segments as segments using (portfolio, product)
order by portfolio, product, model;
