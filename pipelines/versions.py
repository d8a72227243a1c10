"""Which code and libraries are running, and the stamps under which results are kept."""

import hashlib
import json
import os
import platform
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from warehouse import sql_files

RELEASE = version("downturn-lgd")

_LIBRARIES = (
    *("dagster", "duckdb", "fastexcel", "numpy", "polars", "pyarrow", "pyreadstat"),
    *("scikit-learn", "scipy", "statsmodels"),
)


@cache
def code_version() -> str:
    """The release's number stays the same through many changes; this does not. A wheel and its checkout agree."""
    top, digest = Path(__file__).parents[1], hashlib.sha256()
    folders = {name: top / name for name in ("lgd_models", "pipelines", "warehouse")} | {"sql": sql_files.ROOT}
    for name, folder in folders.items():
        files = (path for path in folder.rglob("*") if path.suffix in ((".sql",) if name == "sql" else (".py", ".csv")))
        for inner, path in sorted((path.relative_to(folder).as_posix(), path) for path in files):
            digest.update(f"{name}/{inner}\0".encode() + path.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()


@cache
def libraries() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):  # an extra
            found[name] = version(name)
    return found


@cache
def surroundings() -> str:
    """What else can shape a run's outputs: the report's templates, and the version of every installed package."""
    digest, installed = hashlib.sha256(), set[str]()
    for path in sorted((Path(__file__).parent / "outputs" / "report" / "templates").glob("*.*")):
        digest.update(os.fsencode(path.name) + b"\0" + path.read_bytes() + b"\0")
    for folder in sys.path:
        # These names hold the versions, and listing them takes a hundredth of the time of reading the metadata.
        with suppress(OSError):
            installed |= {path.name for path in Path(folder).iterdir() if path.suffix in (".dist-info", ".egg-info")}
    digest.update(os.fsencode(" ".join(sorted(installed))))
    return digest.hexdigest()


def stamp(*values: object) -> str:
    """Stands for these values, and for the code and libraries that would make a result of them."""
    return hashlib.sha256(json.dumps([code_version(), libraries(), values], default=str).encode()).hexdigest()[:32]
