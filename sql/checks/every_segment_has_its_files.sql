-- Every segment is traced to at least one file, and only to files that were read.
select portfolio, product, file_name
from core.segments
left join core.segment_files using (portfolio, product)
where file_name is null or file_name not in (select file_name from raw.files where status = 'read');
