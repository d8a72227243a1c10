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


class InUseError(WarehouseError):
    """Windows lets no program read, replace or delete a file that another holds. It reports that as a denied access."""

    def __init__(self, action: str, path: object, error: OSError) -> None:
        super().__init__(
            f"Cannot {action} {path}: {(error.strerror or str(error)).rstrip('.')}. Close the SQL clients and BI tools "
            "that have it open, check that you may read it and write to its folder, and run the command again."
        )
