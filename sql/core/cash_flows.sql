-- The user's cash flows as they were read, but for those that were set aside, and with a signed ledger's signs turned.
select flows.* replace (
    case when kind in (select kind from core.cash_flow_files where turned) then -amount else amount end as amount
)
from raw.cash_flows as flows
anti join (from audit.rejected_rows where table_name = 'core.cash_flows') as rejected
    on rejected.line = flows.line
    and rejected.file_name = flows.file_name
    and rejected.part is not distinct from flows.part;
