-- What a reader of the latest run should know.
select *
from audit.warnings
order by portfolio nulls last, product nulls last, message;
