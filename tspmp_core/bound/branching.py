"""Branching: dividing a subproblem in two, on something that keeps its solution from being a plan.

The two always cover all of its plans. The choice only decides how fast the bound rises.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tspmp_core.bound.columns import Point
from tspmp_core.bound.cuts import MIN_VIOLATION
from tspmp_core.bound.order import Order
from tspmp_core.bound.staffing import Staffing

_LEAST_CONTENTION = 0.02
"""Two tasks that share nobody in one solution may do so in the next."""


class Subproblem(NamedTuple):
    """The plans that agree with an order of events and a staffing."""

    order: Order
    staffing: Staffing

    def by_events(self, first: int, second: int) -> Iterator["Subproblem"]:
        yield self._replace(order=self.order.assuming(first, second, strictly=False))
        yield self._replace(order=self.order.assuming(second, first, strictly=True))

    def by_member(self, task: int, employee: int) -> Iterator["Subproblem"]:
        yield self._replace(staffing=self.staffing.with_assigned(task, employee))
        yield self._replace(staffing=self.staffing.with_excluded(task, employee))

    def by_steps(self, task: int, steps: int) -> Iterator["Subproblem"]:
        staffing = self.staffing
        yield self._replace(staffing=staffing.with_steps(task, staffing.fewest[task], steps))
        yield self._replace(staffing=staffing.with_steps(task, steps + 1, staffing.most[task]))


class Branch(NamedTuple):
    """A way to branch: how far the solution is from a plan here, and the two subproblems."""

    size: float
    subproblems: Callable[[], Iterator[Subproblem]]


def branch(subproblem: Subproblem, point: Point) -> list[Subproblem] | None:
    """The two children of `subproblem`, less impossible ones. None if `point` offers no branch."""
    finders = _undecided_team, _overlap, _late_start, _fractional_steps
    candidates = [
        candidate
        for find in finders
        for candidate in find(subproblem, point)
        if candidate.size >= MIN_VIOLATION
    ]
    if not candidates:
        return None
    children = max(candidates, key=lambda candidate: candidate.size).subproblems()
    return [child for child in children if child.order.possible and child.staffing.possible]


def _undecided_team(subproblem: Subproblem, point: Point) -> Iterator[Branch]:
    """The task whose work least agrees with the teams on it, and an undecided member of one."""
    staffing, project = subproblem.staffing, subproblem.staffing.project
    teams = project.teams
    if not len(teams.factor):
        return
    staff = staffing.assigned | (staffing.eligible & (point.work > MIN_VIOLATION))
    due = project.workload * teams.factors(staff, staff)[0]
    error = abs(due - (point.work * project.speed).sum(axis=1))
    undecided = staffing.eligible & ~staffing.assigned
    undecided &= teams.applying(staffing.eligible) @ teams.members
    # An open factor weakens other rows even where the work agrees, so it is the last resort.
    is_open = undecided.any(axis=1) & (staffing.least_work < staffing.most_work)
    sizes = (error + MIN_VIOLATION) * is_open
    task = int(sizes.argmax())
    member = int(np.where(undecided[task], point.work[task], np.inf).argmin())
    yield Branch(sizes[task], partial(subproblem.by_member, task, member))


def _overlap(subproblem: Subproblem, point: Point) -> Iterator[Branch]:
    """The two tasks that overlap by choice and contend most for people."""
    order = subproblem.order
    if subproblem.staffing.project.arrays.rules.wait:
        return  # One pair's order then implies next to nothing, and the bound would hardly rise.
    start, end = order.columns.start, order.columns.end
    open_pairs = ~(order.no_later[np.ix_(end, start)] | order.before[np.ix_(start, end)].T)
    overlap = np.minimum(point.end[:, None] - point.start, point.end - point.start[:, None])
    ending, starting = (open_pairs & (overlap > MIN_VIOLATION)).nonzero()
    if not len(ending):
        return
    shares = point.work / np.maximum(point.duration, MIN_VIOLATION)[:, None]
    contention = (shares[ending] * shares[starting]).sum(axis=1) + _LEAST_CONTENTION
    # If the reverse is open too, it takes a second branching to be sure of the overlap.
    sizes = contention * overlap[ending, starting] / (1 + open_pairs[starting, ending])
    pair = sizes.argmax()
    yield Branch(
        sizes[pair], partial(subproblem.by_events, end[ending[pair]], start[starting[pair]])
    )


def _late_start(subproblem: Subproblem, point: Point) -> Iterator[Branch]:
    """The start that waits longest for no reason, and the end that it might be waiting for."""
    order = subproblem.order
    possible_ends = order.waits_for & ~order.before.T
    awaited = np.where(possible_ends, point.time, -np.inf).argmax(axis=1)
    undecided = possible_ends.any(axis=1) & ~order.no_later[np.arange(len(awaited)), awaited]
    sizes = (point.time - point.time[awaited]) * undecided
    event = int(sizes.argmax())
    yield Branch(sizes[event], partial(subproblem.by_events, event, awaited[event]))


def _fractional_steps(subproblem: Subproblem, point: Point) -> Iterator[Branch]:
    """The task that is furthest from a duration that a whole number of steps gives."""
    staffing = subproblem.staffing
    if not staffing.fixed_shares:
        return
    work = point.work.sum(axis=1) * staffing.project.arrays.rules.steps
    below = np.floor(work / np.maximum(point.duration, MIN_VIOLATION))
    slower, faster = work / np.maximum(below, 1), work / (below + 1)
    undecided = (staffing.fewest <= below) & (below < staffing.most)
    sizes = np.minimum(slower - point.duration, point.duration - faster) * undecided
    task = int(sizes.argmax())
    yield Branch(sizes[task], partial(subproblem.by_steps, task, int(below[task])))
