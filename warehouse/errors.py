"""The warehouse's refusals."""


class WarehouseError(Exception):
    """The warehouse cannot do what was asked. The message says why, and what to do about it."""


class StillArrivingError(WarehouseError):
    """A file changed while it was being read. A second try may succeed."""


class LockedError(WarehouseError):
    """Another process holds the project's write lock."""
