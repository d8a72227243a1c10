import pytest

from pipelines.ingest import settings_file
from pipelines.ingest.downloads import PUBLISHERS, standing
from pipelines.ingest.downloads.fetching import Fetcher
from warehouse.archive import Archive

SMALL = {"y9c_from": "2021Q1", "fdic_banks": [1], "fred_series": []}


@pytest.fixture
def fetch(trial, publishers):
    def fetch(source, quarters=(), **options):
        trial.configure(publishers.settings(source, **(SMALL | options)))
        settings = settings_file.load(trial.settings_file).downloads
        chosen = [one for one in PUBLISHERS if one.name == source]
        outcomes = Fetcher(Archive(trial.archive), settings).update(chosen, quarters)
        [fetch.standing] = standing.of_all(Archive(trial.archive), settings)
        return outcomes

    return fetch
