"""Small helpers for text that people read: escaping users' names, counts and lists."""

import re
from collections.abc import Mapping, Sequence

CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
"""Characters that steer a terminal or reorder a line instead of showing something."""

_MOST_NAMED, _MOST_ROWS = 4, 200
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def printable(text: str) -> str:
    """`text` with control characters written as escape sequences. Line breaks stay."""
    return CONTROL.sub(lambda found: "\n" if found[0] == "\n" else ascii(found[0])[1:-1], text)


def guard_cell(text: str) -> str:
    """Prefix an apostrophe if a spreadsheet would run `text` as a formula.

    Text that already has apostrophes before such a start gets one more, so that `unguard_cell`
    can always restore the original.
    """
    return f"'{text}" if _FORMULA.match(text) else text


def unguard_cell(text: str) -> str:
    """The text that `guard_cell` was given."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def count(number: int, noun: str, plural: str = "") -> str:
    """`1 run`, `2,000 runs`. Give the `plural` if it is not the noun with an s."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def and_list(names: Sequence[str]) -> str:
    """`a`, `a and b`, or `a, b, c and 7 others`."""
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def is_algorithm_file(algorithm: str) -> bool:
    """Whether an algorithm is named by its file's path or as a function, not as installed."""
    return algorithm.endswith((".py", "()"))


def html_table(
    rows: Sequence[Mapping[str, object]], lead: str = "", notes: Sequence[str] = ()
) -> str:
    """For notebooks: the first rows, under the keys that any of them has."""
    from html import escape

    def cell(value: object) -> str:
        return escape(
            f"{value:,.6g}" if isinstance(value, float) else "" if value is None else str(value)
        )

    keys = list(dict.fromkeys(key for row in rows for key in row))
    head = "".join(f"<th>{escape(key)}</th>" for key in keys)
    lines = ("".join(f"<td>{cell(row.get(key))}</td>" for key in keys) for row in rows[:_MOST_ROWS])
    table = "".join(f"<tr>{line}</tr>" for line in (head, *lines))
    cut = [f"The first {_MOST_ROWS} of {len(rows):,} rows."] if len(rows) > _MOST_ROWS else []
    below = "".join(f"<p><small>{escape(note)}</small></p>" for note in (*cut, *notes))
    return f"<p>{escape(lead)}</p><table>{table}</table>{below}"


def rate_text(rate: float) -> str:
    """A share in whole per cent, where only all makes 100% and only none makes 0%."""
    return f"{min(max(rate, 0.01), 0.99) if 0 < rate < 1 else rate:.0%}"
