"""What every importer makes of its file, whatever the format. Times are in the file's unit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from tspmp_core import limits
from tspmp_core.formats.imports.breakdown import Link


class Moment(NamedTuple):
    """A day, and the `part` of its working time that has passed."""

    day: date
    part: float = 0.0


@dataclass(eq=False)
class Resource:
    """A person, or a pool of like people if `capacity` is above 1. `rate` is per unit of time.

    `presence` has an employee's `joins`, `leaves` and `away`, as far as the file states them.
    """

    key: str
    name: str
    line: int
    rate: float = 0.0
    capacity: float = 1.0
    role: str = ""
    skills: Sequence[str] = ()
    presence: dict[str, Any] = field(default_factory=dict)
    changes: list[str] = field(default_factory=list)


class Assignment(NamedTuple):
    """A resource on a task, in a `role` that may be empty. `units` of 1 is one full-time person."""

    resource: Resource
    units: float
    role: str
    work: float | None = None

    @property
    def people(self) -> int:
        """How many people this is. Only a pool gives more than one."""
        return max(1, math.ceil(min(self.units, self.resource.capacity)))


@dataclass(eq=False)
class Activity:
    """A task or a summary.

    Attributes:
        key: The number by which the tool shows it.
        parent: The position of its summary.
        start: When the file starts it.
        finish: When the file ends it.
        last_day: The last day of its work by its start and its length, once the calendar is known.
        limits: Its `deadline`, and a constraint such as `must start on`.
        duration: The whole duration, the finished part included.
        work: The whole effort, if the file gives one.
        remaining: The share that is still to be done.
        rest: The work that is still to be done, where the file states that instead.
        fixed_crew: Whether the file says that more people would not end its `work` sooner.
        omission: Why it is not planned, unless that is because it is finished.
        is_project: Whether it is the summary that a tool puts above all tasks.
        rules: The fields of a task that it states, such as `due`.
        changes: What the model cannot express, and what was made of it.
    """

    key: str
    name: str
    line: int
    parent: int | None = None
    start: Moment | None = None
    finish: Moment | None = None
    last_day: date | None = None
    limits: dict[str, Moment] = field(default_factory=dict)
    duration: float = 0.0
    work: float | None = None
    remaining: float = 1.0
    rest: float | None = None
    fixed_crew: bool = False
    omission: str = ""
    skills: Sequence[str] = ()
    is_project: bool = False
    rules: dict[str, Any] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)

    @property
    def effort(self) -> float:
        """The whole work. Without any, that is the duration times the people assigned, or one."""
        if self.work is not None:
            return self.work
        return self.duration * (sum(one.units for one in self.assignments) or 1)

    @property
    def left(self) -> float:
        """The share of its effort that remains, however the file states it."""
        if self.rest is None or not self.effort:
            return self.remaining
        return self.rest / self.effort

    @property
    def length(self) -> float:
        """The whole duration. Without any, that is the work over the people assigned, or one."""
        return self.duration or self.effort / (sum(one.units for one in self.assignments) or 1)


def with_summaries(activities: Sequence[Activity], activity: Activity) -> Iterator[Activity]:
    """`activity`, and then the summaries above it."""
    yield activity
    while activity.parent is not None:
        activity = activities[activity.parent]
        yield activity


def short(text: str) -> str:
    """`text`, cut to the length of a name."""
    return text if len(text) <= limits.NAME_LENGTH else text[: limits.NAME_LENGTH - 1] + "…"


def rounded(number: float) -> float:
    """Without the stray last digits that a product of shares leaves."""
    return float(f"{number:.12g}")
