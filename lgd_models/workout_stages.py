"""The engine in stages, for a book that is worked out in shards."""

from lgd_models.workout._cases import with_end_of_records
from lgd_models.workout._indirect_costs import total_weights
from lgd_models.workout._matching import ALL_KINDS
from lgd_models.workout._projection import added_up
from lgd_models.workout._records import examined
from lgd_models.workout._stages import Shard, Terms, finished
from lgd_models.workout._summaries import RATE_SHIFTS, monthly_recoveries, shifted_losses

__all__ = [
    "ALL_KINDS",
    "RATE_SHIFTS",
    "Shard",
    "Terms",
    "added_up",
    "examined",
    "finished",
    "monthly_recoveries",
    "shifted_losses",
    "total_weights",
    "with_end_of_records",
]
