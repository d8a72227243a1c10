-- The final downturn LGD of each segment, with its verdict, its warnings and the run that published it.
with latest_run as (
    select arg_max(run_id, run_number) as run_id
    from audit.runs
),

segment_warnings as (
    select portfolio, product, string_agg(message, ' ' order by message) as warnings
    from audit.warnings
    group by portfolio, product
)

select results.*, verdicts.verdict, verdicts.verdict_reason, segment_warnings.warnings, latest_run.run_id
from core.downturn_lgd as results
left join core.verdicts as verdicts using (portfolio, product)
left join segment_warnings using (portfolio, product)
cross join latest_run
order by portfolio, product;
