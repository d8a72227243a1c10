import pytest

from pipelines.errors import InputError
from pipelines.ingest.formats.columns import Reading
from pipelines.ingest.sources import READERS
from pipelines.settings import Inputs


class Asker:
    """Reads the inbox as a refresh would, and computes nothing."""

    def __init__(self, trial):
        self.trial, self.warnings, self.files, self.pull, self.downloads = trial, [], None, None, {}

    def __call__(self, sql=None, name="q.lgd.sql", table="series", **inputs):
        if sql is not None:
            self.trial.put(name, sql)
        self.warnings.clear()
        self.files, read = self.trial.survey(Reading(Inputs(**inputs), self.warnings.append), self.downloads, self.pull)
        [reader] = [reader for reader in READERS if table in reader.name and reader.name in self.used]
        return read(reader)

    @property
    def used(self):
        return set(self.files["readers"])

    @property
    def statuses(self):
        return dict(self.files["file_name", "status"].rows())

    def values(self, source, value="v", **options):
        """One column of a file, by way of a series."""
        days = "date '2020-01-01' + row_number() over ()::int"
        return self(f"select 's' series, {days} date, {value} as value\nfrom {source}", **options)["value"].to_list()

    def refusal(self, *arguments, **options):
        with pytest.raises(InputError) as caught:
            self(*arguments, **options)
        return str(caught.value)


@pytest.fixture
def ask(trial):
    return Asker(trial)
