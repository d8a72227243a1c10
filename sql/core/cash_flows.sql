-- The user's cash flows as they were read, but for those that were set aside, and with a signed ledger's signs turned.
-- With IN, every query would look up each flow's kind, even one that reads no amount.
select flows.* replace (
    case
        when list_contains((select list(distinct kind) from core.cash_flow_files where turned), kind) then -amount
        else amount
    end as amount
)
from raw.cash_flows as flows
anti join (from audit.rejected_rows where table_name = 'core.cash_flows') as rejected
    on rejected.line = flows.line
    and rejected.file_name = flows.file_name
    and rejected.part is not distinct from flows.part;
