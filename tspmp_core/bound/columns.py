"""The variables of the relaxation."""

import numpy as np

from tspmp_core.bound.project import ScaledProject
from tspmp_core.bound.rows import ABSENT, Term
from tspmp_core.evaluator.arrays import Floats, Ints


class Columns:
    """The column of each variable. The first `events` of them are moments in time.

    `work[task, employee]` is the person-time given, and `share[task, employee]` the dedication.
    `mean_share[task]` is the mean of the task's shares over all employees.
    """

    def __init__(self, project: ScaledProject) -> None:
        tasks, allowed = project.tasks, project.arrays.allowed
        self.start, self.end = np.arange(tasks), tasks + np.arange(tasks)
        self.origin, self.finish = 2 * tasks, 2 * tasks + 1
        self.events = 2 * tasks + 2
        cells = np.arange(allowed.sum())
        self.work, self.share = np.full((2, *allowed.shape), ABSENT)
        self.work[allowed] = self.events + cells
        self.times = self.events + len(cells)
        """How many columns hold times. Those that follow are at most 1."""
        self.share[allowed] = self.times + cells
        self.mean_share = self.times + len(cells) + np.arange(tasks)
        self.size = self.times + len(cells) + tasks

    def duration(self, coefficient: Floats | float, tasks: Ints) -> tuple[Term, Term]:
        """The terms for `coefficient` times the duration of each of `tasks`."""
        return (coefficient, self.end[tasks]), (-coefficient, self.start[tasks])


class Point:
    """A solution of the relaxation, by name."""

    def __init__(self, columns: Columns, values: Floats) -> None:
        self.values = values
        self.time = values[: columns.events]
        self.start, self.end = values[columns.start], values[columns.end]
        self.duration = self.end - self.start
        padded = np.append(values, 0.0)  # ABSENT indexes the last entry.
        self.work, self.share = padded[columns.work], padded[columns.share]
