-- A wide file, with a row for each account and columns such as balance_202101, late_202101 and paid_202101, as snapshots.
with cells as (
    from (select account, columns('^(balance|late|paid)_')::double from 'accounts.csv')
    unpivot (value for heading in (columns('^(balance|late|paid)_')))
)

select
    account as facility_id,
    'credit_card' as product,
    last_day(strptime(right(heading, 6), '%Y%m')) as date,
    max(value) filter (heading like 'balance%') as balance,
    max(value) filter (heading like 'late%') as days_past_due,
    max(value) filter (heading like 'paid%') as payment
from cells
group by all
