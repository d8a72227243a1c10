-- A row without an LGD says why.
select file_name, part, line
from {table}
where lgd is null and note is null;
