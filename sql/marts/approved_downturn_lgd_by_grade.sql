-- Each grade's final value in the run that was approved last.
select grades.*, approved.approved_by, approved.approved_at, approved.run_has_synthetic_inputs
from audit.run_grades as grades
join marts.approved_downturn_lgd as approved using (run_id, portfolio, product)
order by portfolio, product, grade;
