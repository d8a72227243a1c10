-- The files behind each run's final values.
select *
from audit.run_files
join audit.run_inputs using (run_id, file_name)
order by run_id, portfolio, product, file_name, role;
