-- Each download, and how old it is.
select *
from raw.downloads
order by publisher, file_name;
