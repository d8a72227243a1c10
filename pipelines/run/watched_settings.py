"""Finding out which sections of the settings a computation reads."""

from typing import Any

from pipelines.settings import Settings

SECTIONS = frozenset(Settings.model_fields)


class _Watched(Settings):
    _read: set[str]

    def __getattribute__(self, name: str) -> Any:
        # Whatever takes the settings as a whole, such as a copy, may read any of them later.
        whole = name in ("model_copy", "model_dump", "model_dump_json", "__iter__")
        if whole or name in SECTIONS:
            object.__getattribute__(self, "__pydantic_private__")["_read"].update(SECTIONS if whole else [name])
        return super().__getattribute__(name)


def watched(settings: Settings, read: set[str]) -> Settings:
    """The same settings, which add to `read` the name of each section that is looked at."""
    copy = _Watched.model_construct(**{name: getattr(settings, name) for name in SECTIONS})
    copy._read = read
    return copy
