-- The items that make up each product.
select *
from core.item_codes
order by source, product, form, first_quarter, component;
