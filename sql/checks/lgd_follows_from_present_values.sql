-- Each LGD can be recomputed from its published present values.
select portfolio, facility_id, default_date, lgd_raw, lgd
from core.realized_lgd
where lgd_raw is null
    or lgd is distinct from greatest(lgd_raw, 0)
    or abs(lgd_raw - (ead + pv_costs + pv_indirect_costs + pv_drawings - pv_recoveries - pv_projected) / denominator)
        > 1e-9 * greatest(abs(lgd_raw), 1);
