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
from warehouse.tables import Table

_MODULES = (
    raw,
    banks,
    snapshots,
    workouts,
    measures,
    predictions,
    core,
    economy,
    results,
    evidence,
    capital,
    validation,
    lineage,
)
BUILT_TABLES = tuple(one for module in _MODULES for one in vars(module).values() if isinstance(one, Table))
"""Each table that one of these modules declares."""
