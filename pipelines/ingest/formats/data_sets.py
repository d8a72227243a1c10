"""What a path says of a table that Spark, Hive or a like engine wrote as a folder of parts."""

import re
from urllib.parse import unquote

_PARTITION = re.compile(r"([^\W\d][^=]*)=(.*)")
_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL", "")
# As Spark, Arrow, Dask, DuckDB, Snowflake, Hive, Polars, BigQuery and Redshift name them. A named group is the user's
# own name for the table, and the last group is a part's number.
_PART = re.compile(
    r"(?:part[-.](?:[mr]-)?(\d+)(?:[-_][\w-]+)?|data_(\d{1,3}(?:_\d+)*)|(?P<name>[\w-]*[-_])?(000\d{3,}(?:_\d+)?)"
    r"|[0-9a-f]{32}-(\d+)|(?P<stem>[\w-]*)(\d{4}_part_\d+))(?:\.\w+)*"
)
_MARKER = re.compile(r"_SUCCESS|_(?:common_)?metadata|_(?:started|committed)_\w+|_delta_log|.*_\$folder\$")


def path_of(file_name: str, part: str | None) -> str:
    """A zip counts as a folder."""
    return f"{file_name}/{part}" if part else file_name


def is_marker(name: str) -> bool:
    """What an engine writes beside the parts."""
    return bool(_MARKER.fullmatch(name))


def partitions(path: str) -> dict[str, str | None]:
    """The columns that folders such as `portfolio=retail` give."""
    found = filter(None, map(_PARTITION.fullmatch, path.split("/")[:-1]))
    return {unquote(one[1]): None if one[2] in _NO_VALUE else unquote(one[2]) for one in found}


def part_number(path: str) -> str | None:
    found = _PART.fullmatch(path.rpartition("/")[2])
    return found[found.lastindex or 0] if found else None


def is_empty_part(path: str, size: int) -> bool:
    """Text without a byte, plain or packed. Parquet without rows still has its columns."""
    return (
        part_number(path) is not None and not path.endswith(".parquet") and size <= (20 if path.endswith(".gz") else 0)
    )


def data_set(path: str) -> str | None:
    """The folder of the data set that this is a part of, with its closing slash and any name that its parts share."""
    *folders, name = path.split("/")
    depth = next((at for at, folder in enumerate(folders) if _PARTITION.fullmatch(folder)), None)
    if depth is not None:
        return "/".join(folders[:depth]) + "/"
    found = _PART.fullmatch(name)
    return f"{'/'.join(folders)}/{found['name'] or found['stem'] or ''}" if found else None


def are_distinct(one: str, other: str) -> bool:
    """Whether two files with the same bytes are different rows, and not a file and its copy."""
    if data_set(one) is None or data_set(other) is None:
        return False
    numbers_differ = data_set(one) == data_set(other) and part_number(one) != part_number(other)
    return numbers_differ or partitions(one) != partitions(other)


def log_format(path: str) -> str | None:
    """The kind of table whose log this is. Such a folder also holds parts that no longer count."""
    logs = {
        r"_delta_log/": "a Delta table",
        r"metadata/[^/]+\.metadata\.json$": "an Iceberg table",
        r"\.hoodie/": "a Hudi table",
    }
    return next((name for pattern, name in logs.items() if re.search(f"(?:^|/){pattern}", path)), None)
