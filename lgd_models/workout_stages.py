"""The workout engine in stages, for a book that is too large for `workout.work_out` and is worked out in shards."""

from lgd_models.workout._cases import ends_of_records, latest_days, with_end_of_records
from lgd_models.workout._indirect_costs import total_weights
from lgd_models.workout._matching import Flows
from lgd_models.workout._projection import added_up
from lgd_models.workout._records import doubtful, examined
from lgd_models.workout._stages import Shard, Sums, Terms, finished

__all__ = [
    "Flows",
    "Shard",
    "Sums",
    "Terms",
    "added_up",
    "doubtful",
    "ends_of_records",
    "examined",
    "finished",
    "latest_days",
    "total_weights",
    "with_end_of_records",
]
