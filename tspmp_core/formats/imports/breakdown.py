"""From a work breakdown, with summaries and several kinds of link, to plain tasks and arcs."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from tspmp_core import limits
from tspmp_core.errors import listing, notify
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file, refuse_above

_MOST_LISTED = 50
_MOST_FOLLOWED = 10_000_000

Change = tuple[str, str]
"""A task's name, and what was made of something in it that the model cannot express."""


class Link(NamedTuple):
    """A link from the item at the position `other`. The lag may be in per cent of its duration."""

    other: int
    kind: str = "FS"
    lag: float = 0.0
    in_percent: bool = False

    @property
    def is_plain(self) -> bool:
        return self.kind == "FS" and not self.lag


class Item(NamedTuple):
    """A task, or a summary of the items that have its position as their `parent`.

    An item that is `left_out`, such as a finished one, takes the items below it along.
    """

    name: str
    parent: int | None = None
    links: Sequence[Link] = ()
    left_out: bool = False


class Breakdown:
    """A tree of items. Raises `InputError` for one that is its own ancestor or nested too deep.

    Attributes:
        summaries: The positions of the items that have others below them.
        leaves: The positions of the items that become tasks, in order.
    """

    def __init__(self, items: Sequence[Item], path: Path) -> None:
        self._items, self._path = items, path
        self._lines = [self._line(position) for position in range(len(items))]
        self.summaries = {item.parent for item in items if item.parent is not None}
        self._below: list[list[int]] = [[] for _ in items]
        self._kept: list[list[int]] = [[] for _ in items]
        for leaf, line in enumerate(self._lines):
            kept = not any(items[position].left_out for position in line)
            for position in line if leaf not in self.summaries else ():
                self._below[position].append(leaf)
                self._kept[position] += [leaf] * kept
        self.leaves = [position for position, own in enumerate(self._kept) if own == [position]]

    def leaves_of(self, position: int) -> list[int]:
        """The tasks that an item stands for: itself, or those below it."""
        return self._kept[position]

    def predecessors(self) -> dict[int, list[int]]:
        """For each leaf, the leaves that it waits for, by plain links of its own or its summaries'.

        One that waited for an item that is left out waits for that item's predecessors.
        """
        before: list[dict[int, None]] = [{} for _ in self._items]
        arcs = 0
        pairs = dict.fromkeys(
            (link.other, position)
            for position, item in enumerate(self._items)
            for link in item.links
            if not self._is_nested(position, link.other)
            and (link.is_plain or (link.kind == "FS" and not self._kept[link.other]))
        )
        first = last = self._below
        if sum(len(last[other]) * len(first[position]) for other, position in pairs) > limits.ARCS:
            first, last = self._ends(pairs)
        for other, position in pairs:
            arcs += len(last[other]) * len(first[position])
            refuse_above(arcs, "dependencies", limits.ARCS, self._path)
            for leaf in first[position]:
                before[leaf] |= dict.fromkeys(last[other])
        found = {}
        for leaf in self.leaves:
            reached, seen = list(before[leaf]), set(before[leaf])
            for other in reached:  # The list grows as the search passes what is left out.
                if not self._kept[other]:
                    arcs += len(before[other])
                    refuse_above(arcs, "links to follow", _MOST_FOLLOWED, self._path)
                    reached += (further for further in before[other] if further not in seen)
                    seen.update(before[other])
            found[leaf] = [other for other in reached if self._kept[other]]
        return found

    def other_links(self) -> dict[int, list[Link]]:
        """For each leaf, its links from leaves that are of another type or have a lag.

        A link to a summary's start or from its end holds for all of its tasks. For the other two
        ends, its first and its last task stand in.
        """
        found: dict[int, list[Link]] = {leaf: [] for leaf in self.leaves}
        arcs = 0
        for position in range(len(self._items)):
            for link in self._links(position):
                if not (link.is_plain or self._is_nested(position, link.other)):
                    earlier, later = self._kept[link.other], self._kept[position]
                    earlier = earlier[:1] if link.kind[0] == "S" else earlier
                    later = later[-1:] if link.kind[1] == "F" else later
                    arcs += len(earlier) * len(later)
                    refuse_above(arcs, "dependencies", limits.ARCS, self._path)
                    for leaf in later:
                        found[leaf] += (link._replace(other=other) for other in earlier)
        return found

    def changes(self) -> Iterator[Change]:
        """The links that are not kept as they are."""
        for position, item in enumerate(self._items):
            for link in self._links(position):
                what = f"link from {self._items[link.other].name!r}"
                if self._is_nested(position, link.other):
                    yield item.name, f"the {what} is dropped, as one holds the other"
                    continue
                if link.kind[0] == "S" and len(self._kept[link.other]) > 1:
                    yield item.name, f"the {link.kind} {what} counts from its first task"
                if link.kind[1] == "F" and len(self._kept[position]) > 1:
                    yield item.name, f"the {link.kind} {what} holds for its last task"

    def _ends(self, pairs: Iterable[tuple[int, int]]) -> tuple[list[list[int]], list[list[int]]]:
        """For each item, its leaves that wait for nothing in it, and those that nothing in it
        waits for. Linking only these gives the same order with fewer arcs."""
        waiting, awaited = set(), set()
        for other, position in pairs:
            for summary in set(self._lines[other][1:]).intersection(self._lines[position][1:]):
                waiting.add((summary, position))
                awaited.add((summary, other))

        def without(linked: set[tuple[int, int]]) -> list[list[int]]:
            return [
                [leaf for leaf in own if linked.isdisjoint((item, k) for k in self._lines[leaf])]
                for item, own in enumerate(self._below)
            ]

        return without(waiting), without(awaited)

    def _links(self, position: int) -> list[Link]:
        """An item's links, if there is work at both ends."""
        links = self._items[position].links if self._kept[position] else ()
        return [link for link in links if self._kept[link.other]]

    def _is_nested(self, one: int, other: int) -> bool:
        if one == other:  # A task that waits for itself is left for validation to refuse.
            return False
        return one in self._lines[other] or other in self._lines[one]

    def _line(self, position: int) -> list[int]:
        """An item and the summaries above it."""
        line = [position]
        while (parent := self._items[line[-1]].parent) is not None:
            if parent in line:
                raise bad_file(self._path, f"{self._items[parent].name!r} is a part of itself")
            line.append(parent)
            refuse_above(len(line), "levels of tasks", limits.NESTING, self._path)
        return line


def distinct_names(names: Sequence[str], ids: Sequence[str]) -> list[str]:
    """`names`, with the ID added to each one that is repeated: `Review (4)`."""
    uses = Counter(map(fold, names))
    return [
        f"{name[: limits.NAME_LENGTH - len(key) - 3]} ({key})"
        if name and key and uses[fold(name)] > 1
        else name
        for name, key in zip(names, ids, strict=True)
    ]


def notify_changes(path: Path, changes: Iterable[Change]) -> None:
    """List, in one notice and by task, what the model cannot express and what was made of it."""
    by_task: dict[str, dict[str, None]] = {}
    for task, change in changes:
        by_task.setdefault(task, {})[change] = None
    lines = [f"  {task}: {'; '.join(own)}" for task, own in by_task.items()]
    if rest := list(by_task)[_MOST_LISTED:]:
        lines[_MOST_LISTED:] = [f"  Likewise: {listing(rest, _MOST_LISTED)}"]
    if lines:
        notify("\n".join([f"{path}: the model cannot express all of this plan:", *lines]))
