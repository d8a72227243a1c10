-- What LGD does the point-in-time model expect in each year of a stress test, against its usual level?
select portfolio, product, path.scenario, path.year, usual.expected_lgd as usual, path.expected_lgd, path.note
from marts.driver_scenarios as path
join marts.driver_scenarios as usual using (portfolio, product)
where usual.scenario = 'mean' and path.year is not null
order by portfolio, product, path.scenario, path.year;
