"""The realized LGDs of each segment, read and split once for all that follows from them."""

from collections.abc import Sequence
from functools import partial

from lgd_models.threads import side_by_side
from pipelines.assets.by_segment import BySegment
from pipelines.assets.table_asset import Step, pieces_of, shared
from warehouse.catalogue import workouts
from warehouse.catalogue.fields import ORIGIN_NAMES, SEGMENT_KEY
from warehouse.working.pieces import Pieces

REALIZED = pieces_of(workouts.REALIZED_LGD, for_workers=False)
_COLUMNS = (
    *("default_date", "end_date", "records_until", "status", "resolved", "ead", "currency", "collateral_value"),
    *("lgd", "lgd_raw", "lgd_rate_up", "lgd_rate_down", "grade", "predicted_lgd", "discount_rate", "rate_source"),
    *ORIGIN_NAMES,
)


def split(step: Step, realized: Pieces, columns: Sequence[str]) -> BySegment:
    """A piece at a time, so that the whole is never in memory twice."""
    read = partial(step.store.read, workouts.REALIZED_LGD, columns=[*SEGMENT_KEY, *columns])
    return BySegment(read([]), *side_by_side(lambda piece: BySegment(read([piece])), realized))


@shared(realized=REALIZED)
def cases(step: Step, realized: Pieces) -> BySegment:
    return split(step, realized, _COLUMNS)
