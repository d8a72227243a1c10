"""The files in the inbox, and which of them are no input whatever they hold."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from pipelines.errors import InputError, Place, encodable
from pipelines.ingest.formats import data_sets
from pipelines.ingest.formats.containers import is_hidden
from pipelines.ingest.inbox import table_logs
from warehouse.files import sha256_of

# What browsers and file transfer programs call a file until it is whole.
_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".download")


def passed_over(files: Mapping[str, Path]) -> dict[str, str | None]:
    """The files that are listed as hidden, each with the reason where its name does not show it."""
    found: dict[str, str | None] = {name: None for name in files if is_hidden(name)}
    for name, path in files.items():
        if data_sets.part_number(name) and path.is_file() and data_sets.is_empty_part(name, path.stat().st_size):
            found[name] = "an empty part of a data set"
    return dict.fromkeys(table_logs.outdated(files), "not in the Delta table's latest version") | found


def is_unfinished(name: str) -> bool:
    return name.lower().endswith(_UNFINISHED) or "/_temporary/" in f"/{name}"


def files_in(inbox: Path) -> Iterator[tuple[str, Path]]:
    """Each file's name within the inbox, and its path."""
    return _files(inbox, "", set())


def in_use(inbox: Path) -> dict[str, Path]:
    """As `files_in`, without those that are listed as hidden."""
    files = dict(files_in(inbox))
    hidden = passed_over(files)
    return {name: path for name, path in files.items() if name not in hidden}


def hashes(inbox: Path) -> dict[str, str]:
    """Of each file in use, by its name."""
    return {name: sha256_of(path) for name, path in in_use(inbox).items()}


def _files(folder: Path, prefix: str, above: set[Path]) -> Iterator[tuple[str, Path]]:
    """In order of name, at any depth. Links are followed, but not round a loop."""
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise unreadable(prefix or str(folder), error) from error
    above = above | {folder.resolve()}
    for path in entries:
        name = prefix + encodable(path.name)
        if path.is_dir():
            if path.resolve() not in above:
                yield from _files(path, name + "/", above)
        elif path.is_file() or path.is_symlink():
            yield name, path


def unreadable(name: str, error: OSError) -> InputError:
    return InputError.at(Place(name), f"it cannot be read ({error.strerror})", "Mend its permissions or its link.")
