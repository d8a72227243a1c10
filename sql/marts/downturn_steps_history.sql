-- The steps to the final value in every published run, oldest first.
select kept.*, runs.published_at, results.lgd_basis, results.synthetic
from audit.run_steps as kept
join audit.runs as runs using (run_id)
left join audit.run_results as results using (run_id, portfolio, product)
order by runs.run_number, portfolio, product, kept.step;
