"""The warehouse's refusals."""


class WarehouseError(Exception):
    """The warehouse cannot do what was asked. The message says why, and what to do about it."""


class StillArrivingError(WarehouseError):
    """A file changed while it was being read. A second try may succeed."""

    def __init__(self, path: object) -> None:
        super().__init__(f"{path} changed while it was being read. Let it finish arriving, and refresh.")


class LockedError(WarehouseError):
    """Another process holds the project's write lock."""


class DamagedError(WarehouseError):
    """The working database cannot be opened, and not because another program has it."""
