-- No downturn LGD is below its long-run average (Basel II, paragraph 468).
select portfolio, product, long_run_lgd, downturn_lgd
from core.downturn_lgd
where downturn_lgd is not null and ((long_run_lgd is null and binding_rule not in ('override', 'regime_floor')) or downturn_lgd < long_run_lgd);
