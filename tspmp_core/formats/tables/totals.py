"""Rows of totals among the tasks or the employees."""

import math
import re
from bisect import bisect
from collections.abc import Collection, Sequence
from itertools import accumulate

from tspmp_core.errors import notify
from tspmp_core.formats.tables.headers import keyword
from tspmp_core.formats.tables.table import InputTable
from tspmp_core.formats.text.names import fold

GROUP = r"(?:phase|stage|sprint|iteration|section|part|group|epic|work package|wp)"
"""The words that start the name of a group of tasks."""
_TOTAL = re.compile(r"\b(?:grand |sub[- ]?)?totals?\b(?: (?:for|of)\b)?")
_WHAT_IS_SUMMED = re.compile(
    rf"(?:{GROUP}|project|release|week|month|team) ?(?:\d+\b.*|[ivx]+|[a-z])?"
    r"|effort|work|workload|hours|days|months|estimate|cost|all|overall|"
)
_SUM_OF_GROUP = re.compile(rf"sum (?:of )?{GROUP} ?\w{{1,3}}|{GROUP} ?\w{{1,3}} sum")
_MOST_MENTIONED = 20
_MOST_EDGES = 50


def mentions_total(name: str) -> bool:
    return bool(_TOTAL.search(fold(name)))


def find_totals(
    table: InputTable,
    field: str,
    amounts: Sequence[float | None],
    linked: Collection[int] = (),
    column_sum: float = math.nan,
    keyed: Collection[int] = (),
    tracked: Collection[int] = (),
) -> set[int]:
    """The positions of the rows of totals, each of which gets a notice or a fault.

    `amounts` are those of `field`, with None for summaries and headings. `linked` are the rows
    at either end of a link. `column_sum` is what a formula in the last row would give, as it counts
    the summaries too. A task may be called `Show the cart total`, so the name alone decides only if
    the rest of it is a group's, as in `Phase 1 total`. The `keyed` rows have an ID of their own,
    and are never skipped. The `tracked` ones have a status, and are tasks.
    """
    names, column = table.names, table.column(field)
    suspects = [
        position
        for position, name in enumerate(names)
        if amounts[position] is not None and len(names) > 1 and position not in tracked
        if not name or mentions_total(name) or "sum" in map(keyword, name.split())
    ]
    if not suspects:
        return set()
    labels = {fold(text) for spare in table.header.spare() for text in table.texts(spare)}
    labels |= {fold(name) for name, amount in zip(names, amounts, strict=True) if amount is None}
    sums = _Sums(amounts, suspects)
    found: set[int] = set()
    doubtful: dict[int, bool] = {}
    for position in suspects:
        name, amount = names[position], amounts[position] or 0.0
        rest = re.sub(r"^\W+|\W+$", "", _TOTAL.sub("", fold(name)))
        names_group = (
            _WHAT_IS_SUMMED.fullmatch(rest) or rest in labels or "subtotal" in keyword(name)
        )
        evident = bool(names_group if mentions_total(name) else _SUM_OF_GROUP.fullmatch(rest))
        least = 1 if evident or found or not name else 2
        adds_up = sums.fit(position, amount, least) or not (name or amount)
        has_lists = position in linked or "skills" in table.entries[position]
        is_telling = (evident and rest) or (mentions_total(name) and sums.fit(position, amount, 2))
        if has_lists and not is_telling:
            continue
        sums_all = sums.fit(position, amount, position) or math.isclose(amount, column_sum)
        last = position == len(names) - 1 and sums_all
        if position in linked and (evident or position not in keyed):
            remedy = "Link the tasks themselves, or rename the row."
            table.fault(position, column, "looks like a total, but has a link", remedy)
        elif position in keyed:
            if evident and (last or adds_up):
                remedy = "For a total, clear its ID. For a task, rename it."
                table.fault(position, column, "looks like a total, but has an ID", remedy)
        elif last or (adds_up and (evident or not name or mentions_total(name))):
            found.add(position)
        elif evident or re.search(r"^totals?\b|\btotals?\W*$", fold(name)):
            doubtful[position] = evident
    largest = max((a for p, a in enumerate(amounts) if a and p not in doubtful), default=0)
    for position, evident in doubtful.items():
        beside_others = len(found) > (len(names) - 1 in found)
        if evident or beside_others or (len(names) > 2 and (amounts[position] or 0) > largest):
            cause = "looks like a total, but is not the sum of the rows beside it"
            table.fault(position, column, cause, "Rename or remove the row.")
    for position in sorted(found)[:_MOST_MENTIONED]:
        notify(str(table.grid.fault(table.rows[position], column or 0, "ignored a row of totals")))
    return found


class _Sums:
    """The sums of the runs of rows that start or end at a heading, a total or the table's end."""

    def __init__(self, amounts: Sequence[float | None], totals: Collection[int]) -> None:
        edges = {*totals, *(position for position, amount in enumerate(amounts) if amount is None)}
        counted = [None if p in edges else amount for p, amount in enumerate(amounts)]
        self._sums = [0.0, *accumulate(amount or 0.0 for amount in counted)]
        self._counts = [0, *accumulate(amount is not None for amount in counted)]
        self._edges = sorted({0, *edges, len(amounts)})

    def fit(self, position: int, amount: float, least: int) -> bool:
        """Whether `amount` is the sum of at least so many rows just above or below a position."""
        at = bisect(self._edges, position)
        near = self._edges[max(at - _MOST_EDGES, 0) : at + _MOST_EDGES]
        return any(
            abs(self._counts[edge] - self._counts[position]) >= least
            and math.isclose(abs(self._sums[edge] - self._sums[position]), amount, rel_tol=1e-3)
            for edge in (0, *near, self._edges[-1])
        )
