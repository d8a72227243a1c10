-- Prosper's file has a row for every loan and dozens of columns. This keeps the charged-off loans, with their totals.
select
    LoanNumber as facility_id,
    'prosper' as portfolio,
    'consumer' as product,
    ClosedDate as default_date,
    LP_GrossPrincipalLoss as ead,
    LP_GrossPrincipalLoss - LP_NetPrincipalLoss + LP_NonPrincipalRecoverypayments as recoveries
from 'prosper_loans.csv'
where LP_GrossPrincipalLoss > 0
