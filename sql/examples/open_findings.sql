-- What stands between each final value and a clean validation? Tests of methods that were not chosen are left out.
select portfolio, product, status, test, note
from marts.validation
where status <> 'pass' and (subject is null or test like 't_test%')
order by list_position(['fail', 'warn', 'open'], status), portfolio, product, test;
