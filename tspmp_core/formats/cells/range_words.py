"""How a range is written: in one cell as `3-5`, or in a column for each of its ends."""

import re
from collections.abc import Sequence

from tspmp_core.formats.cells.grid import Cell
from tspmp_core.formats.cells.units import time_parts
from tspmp_core.formats.text.names import fold

ENDS = "best case", "worst case"
_END = r"[0-9][0-9.,]{,30}(?: ?[a-z]{1,8})?"
_RANGE = re.compile(rf"({_END})(?<!\de) ?(?:[-–—−]|\.\.|\bto\b) ?({_END})")
_PLAIN = "best|optimistic|optimist", "worst|pessimistic|pessimist"
_VAGUE = "min|minimum|low|lowest", "max|maximum|high|highest"
"""Alone, these may mean something else, as `min` does in `Estimate (min)`."""
_OTHER_WORDS = re.compile(
    r"case|estimated?|est|effort|work|workload|time|in|person|man|(?:hour|hr|day|week|month)s?|[hdw]"
)


def ends_of(cell: Cell) -> tuple[str, str] | None:
    """`3d` and `5d` for the text `3-5d`."""
    if not (found := _RANGE.fullmatch(fold(cell[:100])) if isinstance(cell, str) else None):
        return None
    low, high = found.groups()
    unit = "" if time_parts(low)[0][1] else high.lstrip("0123456789.,")
    return low + unit, high


def end_columns(headings: Sequence[str]) -> dict[str, int]:
    """The columns for those of the `ENDS` that these headings have."""
    words = [
        " ".join(
            w for w in re.findall(r"[^\W_]+", fold(one[:200])) if not _OTHER_WORDS.fullmatch(w)
        )
        for one in headings
    ]
    plain, vague = (
        {
            end: column
            for end, pattern in zip(ENDS, patterns, strict=True)
            for column, word in reversed(list(enumerate(words)))
            if re.fullmatch(pattern, word)
        }
        for patterns in (_PLAIN, _VAGUE)
    )
    return plain or (vague if len(vague) == len(ENDS) else {})
