-- Every flow behind a realized LGD, with its discounting.
select *
from core.discounted_flows
order by portfolio, product, facility_id, default_date, date, kind, file_name, part, line;
