-- Each default's realized LGD. The table is large and is stored in order, shard by shard, so it is not sorted again.
select *
from core.realized_lgd;
