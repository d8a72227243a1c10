"""The error that separates "these data cannot support this method" from a wrong call."""


class NotEstimableError(ValueError):
    """The data are valid, but the method cannot run on them. The message is the reason."""
