"""The linear mapping that the US agencies proposed in 2006. It was never adopted."""

import math

__all__ = ["downturn_lgd"]


def downturn_lgd(long_run_lgd: float) -> float:
    """0.08 + 0.92 × the long-run LGD."""
    if not 0 <= long_run_lgd < math.inf:
        raise ValueError(f"long_run_lgd must be a finite fraction, not below 0; got {long_run_lgd}")
    return 0.08 + 0.92 * long_run_lgd
