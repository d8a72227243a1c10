-- For each file, the rows read are the rows used and the rows set aside.
with used as (
    select file_name, part, count(*) as used
    from {table}
    group by file_name, part
),

set_aside as (
    -- A row may have several problems. Ignored postings have one each, and may be too many to tell apart.
    select file_name, part,
        count_if(disposition = 'ignored') + count(distinct if(disposition = 'ignored', null, line)) as set_aside
    from audit.rejected_rows
    where table_name = '{table}'
    group by file_name, part
)

select counted.file_name, counted.part, row_count, used, set_aside
from audit.rows_read as counted
left join used on used.file_name = counted.file_name and used.part is not distinct from counted.part
left join set_aside on set_aside.file_name = counted.file_name and set_aside.part is not distinct from counted.part
where table_name = '{table}' and row_count <> coalesce(used, 0) + coalesce(set_aside, 0);
