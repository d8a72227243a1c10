"""Comparing column headings, however they were typed."""

import re
import unicodedata
from functools import lru_cache

_IGNORED = re.compile(r"[^\w%]|_")


@lru_cache(maxsize=1 << 14)
def key_of(heading: str) -> str:
    """A heading without its case, spacing and punctuation. A per-cent sign stays, since it changes the unit."""
    return _IGNORED.sub("", unicodedata.normalize("NFKC", heading).casefold())


def keys_by_line(head: list[list[str]]) -> dict[int, list[str]]:
    """The keys of each line that could be a header. Rows of figures, which are most, are passed over quickly."""
    return {
        line: [key_of(cell) if cell and not cell.isdigit() else cell for cell in cells]
        for line, cells in enumerate(head, start=1)
        if any(map(str.isalpha, "".join(cells)))
    }
