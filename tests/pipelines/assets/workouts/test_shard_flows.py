from collections import Counter

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from lgd_models.workout_stages import Flows
from pipelines.assets.workouts import shard_flows

# An owner of -1 is a flow without a default.
FLOW = st.tuples(st.integers(-1, 2), st.integers(0, 2), st.integers(0, 1), st.sampled_from([0.0, -0.0, 5.0]))


@settings(max_examples=200)
@given(st.lists(FLOW, max_size=14), st.sampled_from([0, 1, 2]))
def test_equal_flows_are_found_in_any_order_and_by_facility_and_by_date(rows, sorted_columns):
    rows = sorted(rows, key=lambda row: row[:sorted_columns])
    types = (np.int32, np.int32, np.int8, np.float64)
    flows = Flows(*(np.array([row[at] for row in rows], dtype) for at, dtype in enumerate(types)))
    times = Counter(rows)
    assert shard_flows._alike(flows).tolist() == [at for at, row in enumerate(rows) if times[row] > 1]
