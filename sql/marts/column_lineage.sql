-- What each column is computed from.
select *
from core.column_lineage
order by relation, column_name, source_relation, source_column;
