-- What each segment rests on, and its long-run LGD.
select *
from core.segments
order by portfolio, product;
