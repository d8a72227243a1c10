-- The ten banks whose card charge-off rate lay furthest above the top 100's in the latest quarter.
select
    bank.entity,
    bank.entity_name,
    quarter_end,
    bank.nco_rate,
    top_100.nco_rate as top_100_nco_rate,
    bank.quality
from marts.loss_rates as bank
join marts.loss_rates as top_100 using (source, product, quarter_end, synthetic)
where source = 'call_report'
    and product = 'credit_card'
    and bank.entity_kind = 'bank'
    and bank.balance > 100e6
    and top_100.entity like '%top_100'
qualify quarter_end = max(quarter_end) over ()
order by bank.nco_rate - top_100.nco_rate desc nulls last
limit 10;
