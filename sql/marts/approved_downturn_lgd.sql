-- The final values of the run that was approved last.
with approval as (
    select *
    from audit.approvals
    order by approval_number desc
    limit 1
)

select
    results.*,
    approval.approved_by,
    approval.approved_at,
    results.run_id in (select run_id from audit.run_inputs where synthetic) as run_has_synthetic_inputs
from audit.run_results as results
join approval using (run_id)
order by portfolio, product;
