"""What a method returns."""

from collections.abc import Callable
from dataclasses import dataclass

from lgd_models.notes import joined


@dataclass(frozen=True, slots=True)
class Value:
    downturn_lgd: float | None
    """None if the method cannot run on the data, which `objection` then explains."""
    note: str | None = None
    objection: str | None = None
    """Why a regime should not choose it."""
    interval: Callable[[], tuple[float, float]] | None = None
    """Computed only where it is shown."""
    margin: float | None = None
    periods_missed: int | None = None
    std_error: float | None = None
    """Of a method that has no interval to tell it."""

    @property
    def usable(self) -> bool:
        return not self.objection

    @property
    def remarks(self) -> str | None:
        if self.downturn_lgd is None:
            return self.objection
        return joined(*(part for text in (self.objection, self.note) if text for part in text.split("; ")))
