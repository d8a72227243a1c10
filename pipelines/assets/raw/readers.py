"""The raw tables: the downloads in use, the inbox's files, and one table per reader."""

import polars as pl

from pipelines.assets import watches
from pipelines.assets.table_asset import Some, Step, TableAsset, table_asset
from pipelines.ingest import inbox
from pipelines.ingest.downloads import standing
from pipelines.ingest.sources import READERS
from pipelines.ingest.sources.reader import JointReader, Reader
from warehouse import frames
from warehouse.catalogue import raw
from warehouse.tables import literal
from warehouse.working.pieces import Pieces


@table_asset(raw.DOWNLOADS)
def downloads(step: Step) -> pl.DataFrame:
    standings = standing.of_all(step.archive, step.settings.downloads)
    for message in standing.warnings(standings, step.inbox, offline=step.offline):
        step.warn(message)
    return frames.from_records(raw.DOWNLOADS, (record for one in standings for record in one.records()))


@table_asset(raw.FILES, downloads=raw.DOWNLOADS)
def files(step: Step, downloads: pl.DataFrame) -> pl.DataFrame:
    hashes = dict(downloads.drop_nulls("sha256").select("file_name", "sha256").iter_rows())
    return inbox.survey(step.inbox, hashes, step.archive, step.reading, step.store)


def _asset_of(reader: Reader | JointReader) -> TableAsset:
    own = f"list_contains(string_split(readers, ', '), {literal(reader.name)})"

    @table_asset(reader.table, watches.ROW_COUNT, files=Some(raw.FILES, lambda settings: own, alone=True))
    def rows(step: Step, files: pl.DataFrame) -> pl.DataFrame | Pieces:
        if reader.table.in_pieces:
            return Pieces(inbox.pieces(reader, files, step.archive, step.reading, step.store))
        return inbox.read(reader, files, step.archive, step.reading, step.store)

    return rows


ASSETS = (downloads, files, *map(_asset_of, READERS))
