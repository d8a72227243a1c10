-- How many facilities each rule for snapshots touched.
select *
from core.snapshot_rules
order by portfolio, product, rule;
