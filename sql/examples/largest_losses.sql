-- Which defaults lost the most in each segment, and which line of which file holds them?
select portfolio, product, facility_id, default_date, ead, currency, lgd, file_name, line, sha256
from marts.realized_lgd
join marts.inbox_files using (file_name)
qualify row_number() over (partition by portfolio, product, currency order by ead * lgd desc) <= 3
order by portfolio, product, ead * lgd desc;
