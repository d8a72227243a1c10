-- How many defaults or cash flows each workout rule touched.
with of_defaults as (
    select
        portfolio,
        product,
        bool_or(synthetic) as synthetic,
        count(*) as out_of,
        [
            {'rule': 'own_rate', 'touched': count(*) filter (rate_source = 'own')},
            {'rule': 'flat_rate', 'touched': count(*) filter (rate_source = 'setting')},
            {'rule': 'reference_rate', 'touched': count(*) filter (rate_source in ('reference', 'curve'))},
            {'rule': 'assumed_rate', 'touched': count(*) filter (rate_source = 'assumed')},
            {'rule': 'no_cash_flow', 'touched': count(*) filter (flows = 0 and status <> 'cured')},
            {'rule': 'cure', 'touched': count(*) filter (status = 'cured')},
            {'rule': 'redefault_merged', 'touched': count(*) filter (redefaults > 0)},
            {'rule': 'still_open', 'touched': count(*) filter (not resolved)},
            {'rule': 'recoveries_projected', 'touched': count(*) filter (pv_projected <> 0)},
            {'rule': 'past_maximum_recovery_period', 'touched': count(*) filter (resolved and status = 'open')},
            {'rule': 'indirect_costs', 'touched': count(*) filter (pv_indirect_costs <> 0)},
            {'rule': 'drawings_in_denominator', 'touched': count(*) filter (denominator <> ead)},
            {'rule': 'floored_at_zero', 'touched': count(*) filter (lgd_raw < 0)},
            {'rule': 'above_one_not_capped', 'touched': count(*) filter (lgd > 1)}
        ] as rules
    from core.realized_lgd
    group by portfolio, product
),

of_flows as (
    select
        portfolio,
        product,
        bool_or(synthetic) as synthetic,
        count(*) as out_of,
        [
            {'rule': 'ignored_after_cure', 'touched': count(*) filter (ignored)},
            {'rule': 'cost_before_default', 'touched': count(*) filter (date < default_date)},
            {
                'rule': 'counted_after_closing',
                'touched': count(*) filter (default_status = 'closed' and date > default_end_date)
            },
            {'rule': 'reversal', 'touched': count(*) filter (amount < 0)}
        ] as rules
    from core.discounted_flows as flows
    where flows.line is not null
    group by portfolio, product
)

select portfolio, product, unnest(rules, recursive := true), 'defaults' as unit, out_of, synthetic
from of_defaults
union all
select portfolio, product, unnest(rules, recursive := true), 'flows' as unit, out_of, synthetic
from of_flows
order by portfolio, product, unit, rule;
