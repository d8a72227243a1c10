"""Every table and view, declared once.

`raw` holds files as read and `core` what is computed from them; each refresh rebuilds both. `audit` is kept from run
to run, so a change there needs a migration. `marts` holds the views that users query.
"""

from warehouse.catalogue import (
    banks,
    capital,
    core,
    economy,
    evidence,
    lineage,
    measures,
    predictions,
    raw,
    results,
    snapshots,
    validation,
    workouts,
)

BUILT_TABLES = (
    *raw.TABLES,
    *banks.TABLES,
    *snapshots.TABLES,
    *workouts.TABLES,
    *measures.TABLES,
    *predictions.TABLES,
    *core.TABLES,
    *economy.TABLES,
    *results.TABLES,
    *evidence.TABLES,
    *capital.TABLES,
    validation.VALIDATION,
    validation.VERDICTS,
    *lineage.TABLES,
)
