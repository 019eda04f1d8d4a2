"""What is known of who is on each task, and the rows that hold for each task by itself."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tspmp_core.bound.columns import Columns
from tspmp_core.bound.project import ScaledProject
from tspmp_core.bound.rows import Rows, at_least, joined
from tspmp_core.evaluator.arrays import Flags, Floats, Ints

_MOST_SLOW_TEAMS = 16


@dataclass(frozen=True)
class Staffing:
    """Who is `assigned` to a task for sure, and who is still `eligible`: `[task, employee]`.

    With `fixed_shares`, everyone gives each task a whole number of steps for as long as it runs.
    Together they then give it from `fewest` to `most` steps.
    """

    project: ScaledProject
    columns: Columns
    assigned: Flags
    eligible: Flags
    fewest: Ints
    most: Ints
    fixed_shares: bool = False

    @property
    def possible(self) -> bool:
        """Whether every task can still have people, and every skill that it needs."""
        covered = self._holders.any(axis=1).all()
        within_limits = (self.assigned.sum(axis=1) <= self.project.arrays.max_people).all()
        return bool(covered and within_limits and (self.fewest <= self._most_steps).all())

    def with_assigned(self, task: int, employee: int) -> "Staffing":
        return replace(self, assigned=_changed(self.assigned, (task, employee), True))

    def with_excluded(self, task: int, employee: int) -> "Staffing":
        return replace(self, eligible=_changed(self.eligible, (task, employee), False))

    def with_steps(self, task: int, fewest: int, most: int) -> "Staffing":
        return replace(
            self, fewest=_changed(self.fewest, task, fewest), most=_changed(self.most, task, most)
        )

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        """The least and the greatest team factor of each task."""
        return self.project.teams.factors(self.assigned, self.eligible)

    @property
    def least_work(self) -> Floats:
        return self.project.workload * self.factors[0]

    @property
    def most_work(self) -> Floats:
        return self.project.workload * self.factors[1]

    @cached_property
    def shortest(self) -> Floats:
        """The least time that each task can take."""
        project, steps = self.project, self.project.arrays.rules.steps
        by_steps = self._most_steps * project.speed.max()
        most = np.minimum(by_steps, project.top_rates(self.eligible) * steps)
        return project.shortest(self.least_work * steps, most)

    @property
    def longest(self) -> Floats:
        """The most time that each task can take. It holds only with `fixed_shares`."""
        return self.most_work * self.project.arrays.rules.steps / self.fewest

    @cached_property
    def rows(self) -> Rows:
        """Every row that holds for the tasks one by one."""
        columns, speed = self.columns, self.project.speed[None]
        excluded = self.project.arrays.allowed & ~self.eligible
        return joined(
            [
                at_least(self.least_work, (speed, columns.work)),
                at_least(-self.most_work, (-speed, columns.work)),
                at_least(self.shortest, *columns.duration(1, np.arange(self.project.tasks))),
                at_least(0, (-1, columns.work[excluded]), (-1, columns.share[excluded])),
                *(self._slow_team_rows() if (speed == 1).all() else ()),
                *([*self._step_rows(), *self._product_rows()] if self.fixed_shares else []),
                *self._time_rows(),
            ]
        )

    @property
    def _most_steps(self) -> Ints:
        people: Ints = self.eligible.sum(axis=1)
        return np.minimum(self.most, people * self.project.arrays.rules.steps)

    @property
    def _holders(self) -> Flags:
        """`[need, employee]`: who could bring this skill to this task."""
        arrays = self.project.arrays
        return arrays.has[arrays.need] & self.eligible[self.project.need_of]

    def _time_rows(self) -> Iterator[Rows]:
        """Nobody gives a task more than their availability, and only `max_people` give it any."""
        project, columns = self.project, self.columns
        # For full-timers, `_product_rows` say as much.
        cells = self.eligible & ((project.availability < 1) | (not self.fixed_shares))
        tasks, people = cells.nonzero()
        most = project.availability[people]
        if len(tasks):
            yield at_least(0, *columns.duration(most, tasks), (-1, columns.work[cells]))
        (tasks,) = (self.eligible.sum(axis=1) > project.arrays.max_people).nonzero()
        if len(tasks):
            time_given = -1 / project.availability[None], columns.work[tasks]
            limit = project.arrays.max_people[tasks] * 1.0
            yield at_least(0, *columns.duration(limit, tasks), time_given)

    def _step_rows(self) -> Iterator[Rows]:
        """Whoever is on a task, and somebody with each of its skills, gives it a step or more."""
        project, columns, step = self.project, self.columns, 1 / self.project.arrays.rules.steps
        tasks, people = self.assigned.nonzero()
        placed = np.eye(project.employees, dtype=np.bool_)[people]
        tasks, groups = np.append(project.need_of, tasks), np.vstack([self._holders, placed])
        yield at_least(step, (groups, columns.share[tasks]))
        yield at_least(0, (groups, columns.work[tasks]), *columns.duration(-step, tasks))
        yield at_least(self.fewest * step, (1, columns.share))
        yield at_least(-self.longest, *columns.duration(-1, np.arange(project.tasks)))

    def _product_rows(self) -> Iterator[Rows]:
        """McCormick's envelope of work = share × duration."""
        columns, (tasks, _) = self.columns, self.eligible.nonzero()
        work, share = columns.work[self.eligible], columns.share[self.eligible]
        shortest, longest = self.shortest[tasks], self.longest[tasks]
        yield at_least(0, (1, work), (-shortest, share))
        yield at_least(0, (-1, work), (longest, share))
        yield at_least(shortest, (-1, work), (shortest, share), *columns.duration(1, tasks))
        yield at_least(-longest, (1, work), (-longest, share), *columns.duration(-1, tasks))

    def _slow_team_rows(self) -> Iterator[Rows]:
        """Either a member stays off the task, or the task has more work.

        Σ members' work ≤ (k − 1) · duration + (work − least work) / (k · (1 − least / slowed))
        """
        teams, columns = self.project.teams, self.columns
        must, can = teams.applying(self.assigned), teams.applying(self.eligible)
        slow = np.argsort(-teams.factor, kind="stable")[:_MOST_SLOW_TEAMS]
        forced = must | (slow[:, None, None] == np.arange(len(teams.factor)))
        excess = 1 - self.factors[0] / teams.extreme(np.fmin, forced, can)
        which, tasks = (can.T[slow] & (excess > 0.01)).nonzero()
        if len(tasks):
            members = teams.members[slow[which]]
            size = members.sum(axis=1)
            weight = 1 / (size * excess[which, tasks])
            yield at_least(
                weight * self.least_work[tasks],
                (weight[:, None] - members, columns.work[tasks]),
                *columns.duration(size - 1.0, tasks),
            )


def root_staffing(project: ScaledProject, columns: Columns) -> Staffing:
    """What the skills alone say, which holds for any feasible plan."""
    allowed = project.arrays.allowed
    fewest = np.maximum(project.indispensable.sum(axis=1), allowed.any(axis=1))
    most = allowed.sum(axis=1) * project.arrays.rules.steps
    return Staffing(project, columns, project.indispensable, allowed, fewest, most)


def _changed(array: np.ndarray, index: int | tuple[int, int], value: int) -> np.ndarray:
    array = array.copy()
    array[index] = value
    return array
