"""The warehouse's refusals."""


class WarehouseError(Exception):
    """The warehouse cannot do what was asked. The message says why, and what to do about it."""
