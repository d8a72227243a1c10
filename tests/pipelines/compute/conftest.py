import pytest

from pipelines.assets.workouts import shard_flows
from pipelines.compute import shards
from tests.stand_ins import banks
from warehouse.working import piece_files


@pytest.fixture
def small_shards(monkeypatch):
    """Two shards of defaults, and four of flows, screened in batches, in pieces that are packed as long ones are."""
    monkeypatch.setattr(shard_flows, "DESCRIBED_AT_ONCE", 100)
    monkeypatch.setattr(shards, "DEFAULTS_A_SHARD", 400)
    monkeypatch.setattr(shards, "FLOWS_A_SHARD", 4000)
    monkeypatch.setattr(piece_files, "_SHORT", 50)


@pytest.fixture(scope="session")
def in_one_shard(new_trial):
    return banks.fill(new_trial()).refresh()
