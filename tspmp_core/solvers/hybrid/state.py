"""The search's current plan, with the sums that let a small edit be scored quickly.

Time is cut into periods, one for each task: period p lasts until the p-th task to finish ends.
The tables are record arrays with unsigned indices: kernels then pass few pointers, and skip the
test for a negative index.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.evaluator.arrays import (
    Arrays,
    Flags,
    Floats,
    Ints,
    Levels,
    Rules,
    Table,
    table,
    whole_levels,
)
from tspmp_core.evaluator.problem import Problem
from tspmp_core.evaluator.scenarios import mean_factors
from tspmp_core.jit import holds_kernels
from tspmp_core.model import graph
from tspmp_core.solvers.hybrid.settings import INCREMENTAL_SCORER, SCENARIO_SCORER

holds_kernels(__name__)

_TASK = {
    "workload": "f8",
    "rate": "i8",  # The sum of its levels.
    "room": "i8",  # How many more people it may take.
    "most_room": "i8",  # With more room than this, it has too few.
    "pay": "i8",  # The sum of level × `State.salary`.
    "duration": "f8",
    "cost": "f8",
    "start": "f8",
    "smooth_start": "f8",
    "end": "f8",
    "accepted_end": "f8",  # Its end in the plan that was last accepted.
    "first": "u4",  # It runs in the periods from `first` to `last`, both included.
    "last": "u4",
    "needs": "2u4",  # Its slice of `State.needs`.
    "incoming": "2u4",  # The slice of `State.arcs` that leads to it.
    "outgoing": "2u4",  # Its slice of `State.successors`.
    "final": "?",  # No task waits for it.
}
_PERIOD = {
    "length": "f8",
    "excess": "i8",  # Levels above capacity, summed over the employees.
    "ending_task": "u4",  # The period ends when this task does.
    "stale": "?",  # Its loads are out of date.
}
_ARC = {"earlier": "u4", "later": "u4"}
_NEED = {"skill": "u4", "holders": "i4"}  # Holders are those on the task who have the skill.
_EDIT = {"task": "u4", "employee": "u4", "change": "i8"}
_COUNTS = {"edits": "i8", "uncovered": "i8", "crowded": "i8"}

_MOST_EDITS = 4096


class State(NamedTuple):
    """The plan is `levels`. Everything else is the project, or follows from the two."""

    levels: Levels
    allowed: Flags
    capacity: NDArray[np.int32]
    """`[employee]`: the whole levels that fit into their availability."""
    max_people: Ints
    tasks: Table
    periods: Table
    load: NDArray[np.int32]
    """`[period, employee]`, in levels."""
    arcs: Table
    """The transitive reduction, sorted by the topological order of each arc's later task."""
    successors: Ints
    needs: Table
    has: Flags
    factor: Floats
    member_at: Ints
    member: Ints
    holds: Flags
    salary: Ints
    """In whole multiples of `salary_unit`, so that undoing an edit leaves no rounding error."""
    salary_unit: float
    undo_log: Table
    """The edits of the move being tried, of which there are `counts[0].edits`."""
    counts: Table
    """`uncovered` counts the tasks with too few people and the needs without holders, and
    `crowded` the tasks with too many."""
    rules: Rules
    incremental: bool
    """Whether the periods are kept up to date. If not, the evaluator scores every move."""


def new_state(problem: Problem) -> State:
    """A state that is yet to be given a plan."""
    project = problem.arrays
    shape = project.allowed.shape
    before = graph.without_implied_arcs(problem.instance.predecessors())
    after = graph.successors(before)
    salary_unit = float(project.salary.max()) / 2**45 or 1.0
    scorer = SCENARIO_SCORER if len(project.scenarios) else INCREMENTAL_SCORER
    state = State(
        levels=np.zeros(shape, np.uint8),
        allowed=project.allowed,
        capacity=whole_levels(project).astype(np.int32),
        max_people=project.max_people,
        tasks=_tasks(project, before, after),
        periods=table(_PERIOD, shape[0]),
        load=np.zeros(shape, np.int32),
        arcs=table(_ARC, sum(map(len, before))),
        successors=np.array([j for later in after for j in later], np.int64),
        needs=table(_NEED, len(project.need)),
        has=project.has,
        factor=project.factor,
        member_at=project.member_at,
        member=project.member,
        holds=project.holds,
        salary=np.rint(project.salary / salary_unit).astype(np.int64),
        salary_unit=salary_unit,
        undo_log=table(_EDIT, _MOST_EDITS),
        counts=table(_COUNTS, 1),
        rules=project.rules,
        incremental=scorer.covers(problem.instance, problem.settings),
    )
    state.arcs[:] = [(earlier, j) for j in project.order.tolist() for earlier in before[j]]
    state.periods.ending_task = project.order
    state.needs.skill = project.need
    return state


def _tasks(project: Arrays, before: list[list[int]], after: list[list[int]]) -> Table:
    tasks = table(_TASK, len(before))
    tasks.workload = project.workload * (mean_factors(project) if len(project.scenarios) else 1)
    tasks.most_room = project.max_people - project.min_people
    tasks.needs = _slices(np.diff(project.need_at))
    tasks.incoming[project.order] = _slices(np.array([len(before[j]) for j in project.order]))
    tasks.outgoing = _slices(np.array([len(later) for later in after]))
    tasks.final = [not later for later in after]
    return tasks


def _slices(lengths: Ints) -> Ints:
    """Where each of some lists begins and ends, when they are laid end to end."""
    ends = np.cumsum(lengths)
    return np.column_stack([ends - lengths, ends])
