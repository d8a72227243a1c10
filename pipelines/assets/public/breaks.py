"""Warnings of a break in a series of default stocks."""

from collections.abc import Mapping
from typing import Any

from pipelines.calendar_periods import quarter_name


def described(found: Mapping[str, Any]) -> str:
    """From a row of `loss_rates.breaks`."""
    return (
        f"breaks in {quarter_name(found['quarter_end'])}: the default stock goes from {found['stock_before']:.2%} to "
        f"{found['stock_after']:.2%} of the loans, and stays there. If what was reported changed then, default rates "
        "and relative LGDs on the two sides do not compare."
    )
