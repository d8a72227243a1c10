"""Lineage: from a segment to its files, and from a column to the columns that it is computed from."""

from warehouse.catalogue import fields as f
from warehouse.tables import Column, Table

ROLE = Column("role", "VARCHAR", "What the file gives the segment.", required=True)
SEGMENT_FILES = Table(
    "core.segment_files",
    "The files on which each segment's final value depends, one row per segment, file and role.",
    (*f.SEGMENT, f.FILE_NAME, ROLE),
    key=(*f.SEGMENT_KEY, "file_name", "role"),
    checks=("every_segment_has_its_files",),
)

COLUMN_LINEAGE = Table(
    "core.column_lineage",
    "The columns that each figure is computed from, along the paths from the inputs to the final value and capital.",
    (
        Column("relation", "VARCHAR", "The table or view.", required=True),
        Column("column_name", "VARCHAR", "Its column.", required=True),
        Column("source_relation", "VARCHAR", "A table that it is computed from.", required=True),
        Column("source_column", "VARCHAR", "That table's column.", required=True),
    ),
    key=("relation", "column_name", "source_relation", "source_column"),
)
