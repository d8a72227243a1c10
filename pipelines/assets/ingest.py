"""The raw tables: the inbox's files, and one table per reader."""

import polars as pl

from pipelines import inbox
from pipelines.assets.table_asset import Step, TableAsset, table_asset
from pipelines.repeats import refuse_repeats
from pipelines.sources import READERS
from pipelines.sources.reader import Reader
from warehouse.catalogue import raw


@table_asset(raw.FILES)
def files(step: Step) -> pl.DataFrame:
    if step.settings.compute.scheduler:
        step.warn("[compute] scheduler is set, but this release computes on one machine.")
    return inbox.survey(step.inbox, step.archive, step.reading)


def _asset_of(reader: Reader) -> TableAsset:
    @table_asset(reader.table, files=raw.FILES)
    def rows(step: Step, files: pl.DataFrame) -> pl.DataFrame:
        read = inbox.read(reader, files, step.archive, step.reading)
        if "line" not in reader.table.key:
            key = [name for name in reader.table.key if name not in ("file_name", "part")]
            # A publisher's releases repeat one another, and are resolved later.
            for own in read.partition_by("file_name", "part") if "file_name" in reader.table.key else [read]:
                refuse_repeats(own, key, "row")
        return read

    return rows


ASSETS = (files, *map(_asset_of, READERS))
