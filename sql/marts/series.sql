-- Public and own series, with the file behind each value.
select *
from core.series
order by source, series, frequency, date;
