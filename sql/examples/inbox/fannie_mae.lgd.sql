-- Fannie Mae's single-family loans as snapshots, from the newer files of 108 columns or more, such as 2017Q1.csv.
-- A loan defaults at three payments late. Its recoveries are its principal and interest, and then the proceeds of its
-- property, insurance included. They are discounted at its own rate. Any other loan that leaves the file was repaid.
with loans as (
    select
        #2 as loan,
        strptime(#3, '%m%Y')::date as month,
        #9::double as rate,
        coalesce(#46, #12)::double as balance,
        try_cast(#40 as int) as late,
        #44::int as code,
        strptime(#53, '%m%Y')::date as sold,
        coalesce(list_sum([#54, #55, #56, #57, #58]::double[]), 0) as costs,
        coalesce(list_sum([#59, #60, #61, #62]::double[]), 0) as proceeds
    from read_csv('*Q[1-4].csv*', delim = '|', header = false, all_varchar = true)
),

-- Fannie Mae hides the balance in the first months, so the first that it gives stands in. A loan that never shows
-- one is taken to owe nothing.
known as (
    select * replace (
        coalesce(first_value(nullif(balance, 0) ignore nulls) over (
            partition by loan order by month rows between current row and unbounded following
        ), 0) as balance,
        last_value(rate ignore nulls) over earlier as rate,
        last_value(late ignore nulls) over earlier as late
    )
    from loans
    window earlier as (partition by loan order by month)
),

-- A foreclosed loan leaves the file before its property is sold, and stays in default until then.
carried as (
    select
        * exclude (month),
        code in (2, 3, 9, 15) as foreclosed,
        unnest(generate_series(
            month,
            case when foreclosed then greatest(coalesce(sold, max(month) over ()), month) else month end,
            interval 1 month
        ))::date as month
    from known
)

select
    loan as facility_id,
    'fannie_mae' as portfolio,
    'single_family' as product,
    last_day(month) as date,
    case when month >= sold or not foreclosed then 0 else balance end as balance,
    30 * late as days_past_due,
    late >= 3 or foreclosed as in_default,
    -- The interest in the instalments that were paid, or that a modification added to the balance.
    lag(carried.balance) over own * rate / 1200 * case
        when foreclosed then 0
        when not foreclosed then 1 + lag(late) over own
        else greatest(1 + lag(late) over own - late, 0)
    end as interest,
    case when month >= sold then carried.balance - proceeds end as write_off,
    case when month >= sold then costs end as cost,
    rate / 100 as discount_rate
from carried
window own as (partition by loan order by month)
