-- Every exposure has its capital, or the reason why it has none, unless its segment rests on a placeholder.
select file_name, part, count(*) as exposures, sum(hash(line)) as checksum_of_lines
from core.exposures
anti join (from core.segments where long_run_source = 'placeholder') using (portfolio, product)
group by all
except
select file_name, part, count(*), sum(hash(line))
from core.capital_by_exposure
where rwa is not null or note is not null
group by all;
