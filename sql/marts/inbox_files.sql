-- What became of each file in the inbox.
select *
from raw.files
order by file_name;
