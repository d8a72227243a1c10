-- A workout segment's years add up to its defaults and their LGDs.
with facilities as (
    select portfolio, product, count(*) as defaults, sum(lgd) as losses
    from core.realized_lgd
    anti join (from core.annual_history where lgd_basis <> 'workout') using (portfolio, product)
    group by portfolio, product
),

years as (
    select portfolio, product, sum(defaults) as defaults, sum(defaults * lgd) as losses
    from core.annual_history
    where lgd_basis = 'workout'
    group by portfolio, product
)

select portfolio, product, facilities.defaults, years.defaults as defaults_in_history
from facilities
full join years using (portfolio, product)
where facilities.defaults is distinct from years.defaults
    or abs(facilities.losses - years.losses) > 1e-9 * greatest(facilities.losses, 1);
