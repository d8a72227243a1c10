-- Capital under the final LGD, with that under the long-run and the foundation LGD beside it.
with beside as (
    select
        portfolio,
        product,
        max(rwa) filter (lgd_source = 'long_run') as rwa_long_run,
        max(rwa) filter (lgd_source = 'foundation') as rwa_foundation,
        bool_or(lgd_source = 'foundation' and note like '%retail has no foundation LGD%') as has_retail
    from core.capital_by_lgd
    group by portfolio, product
)

select
    figures.* replace (
        nullif(concat_ws('; ', figures.note, case when beside.has_retail then 'retail has no foundation LGD' end), '')
            as note
    ),
    beside.rwa_long_run,
    beside.rwa_foundation,
    segments.lgd_basis
from core.capital_by_lgd as figures
join beside using (portfolio, product)
left join core.segments as segments using (portfolio, product)
where figures.lgd_source = 'final'
order by portfolio, product;
