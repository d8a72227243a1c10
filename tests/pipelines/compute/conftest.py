import pytest

from pipelines.compute import shards
from tests.stand_ins import banks


@pytest.fixture
def small_shards(monkeypatch):
    """Two shards of defaults, and four of flows."""
    monkeypatch.setattr(shards, "DEFAULTS_A_SHARD", 400)
    monkeypatch.setattr(shards, "FLOWS_A_SHARD", 4000)


@pytest.fixture(scope="session")
def in_one_shard(new_trial):
    return banks.fill(new_trial()).refresh()
