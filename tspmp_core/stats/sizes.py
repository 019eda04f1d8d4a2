"""Grouping a study's instances by a measure of their size."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from tspmp_core.campaigns.study import Study
from tspmp_core.errors import Diagnostic, InputError, suggest
from tspmp_core.model.instance import Instance
from tspmp_core.stats.selection import select

SIZES: dict[str, Callable[[Instance], int]] = {
    "tasks": lambda instance: len(instance.tasks),
    "employees": lambda instance: len(instance.employees),
    "skills": lambda instance: len(instance.skill_names),
    "arcs": lambda instance: sum(len(task.earlier_tasks) for task in instance.tasks),
}
_MOST_SIZES = 8
"""With more distinct sizes than this, neighbours share a class."""
_RANGES = 5


@dataclass(frozen=True)
class SizeClass:
    """The instances of one size, or of a range of sizes.

    Attributes:
        by: The measure of size: `tasks`, `employees`, `skills` or `arcs`.
        low: The smallest size among them.
        high: The largest.
        instances: Their names, in the campaign's order.
    """

    by: str
    low: int
    high: int
    instances: tuple[str, ...]

    @property
    def label(self) -> str:
        """`20`, or `11–19`."""
        return str(self.low) if self.low == self.high else f"{self.low}–{self.high}"

    def of(self, study: Study) -> Study:
        """The part of `study` that has these instances."""
        return select(study, self.instances)

    def to_json(self) -> dict[str, Any]:
        """The fields as plain data."""
        return dict(vars(self))


def size_classes(instances: Sequence[Instance], by: str) -> list[SizeClass]:
    """Group instances by size, smallest first.

    Args:
        instances: The projects.
        by: `tasks`, `employees`, `skills` or `arcs`.

    Returns:
        A class for each size. Above 8 distinct sizes, up to 5 ranges with about equally many
        instances. Instances of one size are never parted.

    Raises:
        InputError: There is no such measure.
    """
    if by not in SIZES:
        raise InputError(Diagnostic(f"cannot group instances by {by!r}", suggest(by, SIZES)))
    sizes = {one.name: SIZES[by](one) for one in instances}
    tally, place, smaller = Counter(sizes.values()), {}, 0
    for size, number in sorted(tally.items()):
        middle = (smaller + number / 2) / len(sizes)
        place[size] = size if len(tally) <= _MOST_SIZES else int(_RANGES * middle)
        smaller += number
    classes = []
    for _, (low, *others) in groupby(place, place.get):
        high = max(others, default=low)
        names = tuple(name for name, size in sizes.items() if low <= size <= high)
        classes.append(SizeClass(str(by), low, high, names))
    return classes
