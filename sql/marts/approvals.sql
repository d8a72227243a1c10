-- Every approval, oldest first.
select *
from audit.approvals
order by approval_number;
