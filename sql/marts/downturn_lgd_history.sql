-- The final downturn LGDs of every published run, oldest first.
select results.*, runs.published_at
from audit.run_results as results
join audit.runs as runs using (run_id)
order by runs.run_number, portfolio, product;
