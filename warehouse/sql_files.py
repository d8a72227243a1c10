"""Finding the .sql files: inside this package in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
ROOT = _PACKAGE / "sql" if (_PACKAGE / "sql").is_dir() else _PACKAGE.parent / "sql"


def read(folder: str, name: str) -> str:
    return (ROOT / folder / f"{name}.sql").read_text(encoding="utf-8").strip().removesuffix(";")


def purpose(statement: str) -> str:
    """Every file opens with a comment that says what it is for."""
    return statement.splitlines()[0].removeprefix("--").strip()
