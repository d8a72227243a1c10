-- Tests and the checklist, labelled with what the segment rests on.
select findings.*, segments.lgd_basis, segments.synthetic
from core.validation as findings
join core.segments as segments using (portfolio, product)
order by portfolio, product, kind desc, test;
