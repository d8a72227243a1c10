-- The annual history in every published run, oldest first.
select kept.*, runs.published_at
from audit.run_years as kept
join audit.runs as runs using (run_id)
order by runs.run_number, portfolio, product, kept.year;
