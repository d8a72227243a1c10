-- Downturn periods, labelled with what the segment rests on.
select periods.*, segments.lgd_basis, segments.synthetic
from core.downturn_periods as periods
join core.segments as segments using (portfolio, product)
order by portfolio, product, method, start_date;
