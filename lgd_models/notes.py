"""The wording that the notes of all results share."""

from collections.abc import Iterable

__all__ = ["Note", "joined", "year_list"]


def joined(*notes: object) -> str | None:
    """Those of `notes` that are text, once each, as one note; None if there are none."""
    return "; ".join(dict.fromkeys(note for note in notes if note and isinstance(note, str))) or None


class Note(str):
    """A warning that is only for the record: there is nothing to mend or decide. Any other should give a remedy."""

    __slots__ = ()


def year_list(years: Iterable[int]) -> str:
    """Such as 1994-1996, 2001."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and runs[-1][-1] == year - 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
