-- Every exposure has its capital, or the reason why it has none, unless its segment rests on a placeholder.
select exposures.file_name, exposures.part, exposures.line
from core.exposures as exposures
left join core.segments as segments using (portfolio, product)
left join core.capital_by_exposure as capital
    on capital.file_name = exposures.file_name
    and capital.line = exposures.line
    and capital.part is not distinct from exposures.part
where segments.long_run_source is distinct from 'placeholder' and capital.rwa is null and capital.note is null;
