-- An interval has both its ends, in order, and does not lie above its value. Margins may lift the value past it.
select portfolio, product, lower, downturn_lgd, upper
from {table}
where (lower is null) <> (upper is null) or lower > upper or lower > downturn_lgd;
