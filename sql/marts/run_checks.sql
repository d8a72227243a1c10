-- Each run's checks, which its tables' records hold as JSON.
with listed as (
    select
        run_id,
        table_name,
        unnest(from_json(checks, '[{"name": "VARCHAR", "blocking": "BOOLEAN", "finding": "VARCHAR"}]')) as one
    from audit.run_tables
)

select run_id, table_name, one.name as check_name, one.blocking, one.finding is null as passed, one.finding
from listed
order by run_id, table_name, check_name;
