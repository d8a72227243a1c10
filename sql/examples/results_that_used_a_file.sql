-- A file turns out to be wrong: which published values depended on it?
select distinct file_name, sha256, run_id, portfolio, product, downturn_lgd
from marts.lineage
join marts.downturn_lgd_history using (run_id, portfolio, product)
where file_name like '%cash_flows%'
order by all;
