"""The error that separates "these data cannot support this method" from a wrong call, and a check for one."""

from collections.abc import Collection


class NotEstimableError(ValueError):
    """The data are valid, but the method cannot run on them. The message is the reason."""


def require_one_of(allowed: Collection[object], name: str, value: object) -> None:
    if value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(str, allowed))}; got {value!r}")
