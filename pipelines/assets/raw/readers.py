"""The raw tables: the downloads in use, the inbox's files, and one table per reader."""

import polars as pl

from pipelines.assets.table_asset import Some, Step, TableAsset, Watch, table_asset
from pipelines.ingest import inbox
from pipelines.ingest.downloads import standing
from pipelines.ingest.sources import READERS
from pipelines.ingest.sources.reader import JointReader, Reader
from warehouse import frames
from warehouse.catalogue import raw
from warehouse.tables import Table, literal
from warehouse.working.pieces import Pieces

# A table this small doubles in the ordinary course of things.
_FEW_ROWS = 100


@table_asset(raw.DOWNLOADS)
def downloads(step: Step) -> pl.DataFrame:
    standings = standing.of_all(step.archive, step.settings.downloads)
    step.warn_of(standing.warnings(standings, step.inbox, offline=step.offline))
    return frames.from_records(raw.DOWNLOADS, (record for one in standings for record in one.records()))


@table_asset(raw.FILES, downloads=raw.DOWNLOADS)
def files(step: Step, downloads: pl.DataFrame) -> pl.DataFrame:
    hashes = dict(downloads.drop_nulls("sha256").select("file_name", "sha256").iter_rows())
    return inbox.survey(step.inbox, hashes, step.parsed, step.pulls)


def _row_count(step: Step, table: Table, rows: pl.DataFrame | Pieces) -> str | None:
    count = step.published.row_counts.get(str(table), 0)
    if count >= _FEW_ROWS and abs(rows.height - count) > step.settings.checks.row_count_change * count:
        return f"{table} went from {count:,} rows to {rows.height:,} since the last run. Check that this was meant."
    return None


_ROW_COUNT = Watch("row_count_is_steady", "The number of rows is near that of the last published run.", _row_count)


def _asset_of(reader: Reader | JointReader) -> TableAsset:
    own = f"list_contains(string_split(readers, ', '), {literal(reader.name)})"

    @table_asset(reader.table, _ROW_COUNT, files=Some(raw.FILES, lambda settings: own, alone=True))
    def rows(step: Step, files: pl.DataFrame) -> pl.DataFrame | Pieces:
        given = (reader, files, step.parsed)
        return Pieces(inbox.pieces(*given)) if reader.table.in_pieces else inbox.read(*given)

    return rows


ASSETS = (downloads, files, *map(_asset_of, READERS))
