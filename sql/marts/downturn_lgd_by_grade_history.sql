-- Each grade's final value in every published run, oldest first.
select kept.*, runs.published_at, results.lgd_basis
from audit.run_grades as kept
join audit.runs as runs using (run_id)
left join audit.run_results as results using (run_id, portfolio, product)
order by runs.run_number, portfolio, product, kept.grade;
