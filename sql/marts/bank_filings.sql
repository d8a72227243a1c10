-- The filing that counts for each filer and quarter.
select *
from core.bank_filings
order by source, entity, quarter_end;
