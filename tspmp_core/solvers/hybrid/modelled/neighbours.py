"""Many neighbours of one plan at once, by the moves of the two fast annealers."""

import math

import numpy as np

from tspmp_core.evaluator.arrays import Floats, Ints, Levels
from tspmp_core.evaluator.problem import Problem
from tspmp_core.jit import compiled, kernel
from tspmp_core.jit.calls import Fixed, bind
from tspmp_core.model import graph
from tspmp_core.solvers.hybrid import edits, moves
from tspmp_core.solvers.hybrid.moves import Neighbourhood
from tspmp_core.solvers.hybrid.state import State, new_state
from tspmp_core.solvers.hybrid.timeline import (
    load_plan,
    measure_task,
    overload,
    schedule,
    update_periods,
)
from tspmp_core.solvers.hybrid.waiting import crews as crew_edits
from tspmp_core.solvers.hybrid.waiting import moves as crew_moves
from tspmp_core.solvers.hybrid.waiting.crews import Crews, as_slots, load_slots, new_crews
from tspmp_core.solvers.hybrid.waiting.moves import Window
from tspmp_core.solvers.hybrid.waiting.passes import (
    Pass,
    list_behind_predecessors,
    new_pass,
    sort_by,
)
from tspmp_core.solvers.rng import Stream, below, uniform

_TRIES = 8
"""How many moves are drawn for a neighbour. If none is valid, it is the plan itself."""
_REPAIRS, _REPAIR_CHANCE = 3, 0.7
_WINDOW, _SPLITTING = 40, 0.15


class Neighbours:
    """Fills `plans` and `orders` with neighbours of the plan in their first row.

    Attributes:
        resolution: A move changes about one part in so many of the objective.
    """

    def __init__(self, plain: Problem, first: Levels, size: int, stream: Stream) -> None:
        """`plain` is the problem without its model, and `first` any plan for it."""
        project, (tasks, employees) = plain.arrays, first.shape
        self.plans, self.orders = np.tile(first, (size, 1, 1)), np.tile(project.order, (size, 1))
        if project.rules.wait:
            crews = new_crews(project)
            load_slots(crews, as_slots(project, crews, first))
            before = graph.without_implied_arcs(plain.instance.predecessors())
            ways = new_pass(crews, before), new_pass(crews, graph.successors(before))
            order, marks = project.order, np.zeros(tasks, np.bool_)
            whole = Window(order.copy(), 0, tasks, order.copy(), order.copy(), marks)
            fixed = crews, ways, whole, self.plans, self.orders, stream
            self._fill, self.resolution = bind(_with_order, fixed, (np.zeros(1),)), float(tasks)
        else:
            load_plan(state := new_state(plain), first)
            busy = (project.workload > 0) | (not project.workload.any())
            cells = np.ascontiguousarray(np.argwhere(project.allowed & busy[:, None]))
            around = Neighbourhood(cells, np.flatnonzero(busy), np.zeros(employees, np.int64))
            self._fill = bind(_with_levels, (state, around, self.plans, stream), (np.zeros(1),))
            self.resolution = math.sqrt(first.size * project.rules.steps)
        self._waits, self._workload = project.rules.wait, project.workload

    def fill(self, start: Floats, factors: Floats | float) -> None:
        """The plan's tasks have these starts, and the model gives them these factors."""
        self._fill(start.copy() if self._waits else self._workload * factors)


@compiled
def _with_levels(fixed: Fixed[tuple[State, Neighbourhood, Levels, Stream]], work: Floats) -> None:
    """Overwork is repaired as if no move changed a factor."""
    state, around, plans, stream = fixed[0]
    counts = state.counts[0]
    for j in range(len(work)):
        for i in range(plans.shape[2]):
            counts.edits = 0
            edits.edit(state, j, i, int(np.int64(plans[0, j, i]) - np.int64(state.levels[j, i])))
        state.tasks[j].workload = work[j]
        measure_task(state, j)
    for plan in range(1, len(plans)):
        _lay_out(state)
        for _ in range(_TRIES):
            counts.edits = 0
            moves.propose(state, around, stream)
            if counts.edits and not counts.uncovered and not counts.crowded:
                break
            edits.undo(state)
            counts.edits = 0
        for _ in range(_REPAIRS if state.incremental and uniform(stream) < _REPAIR_CHANCE else 0):
            if not _lay_out(state):
                break
            moves.repair_overwork(state, around.scan_order, stream)
        for j in range(len(work)):
            for i in range(plans.shape[2]):
                plans[plan, j, i] = state.levels[j, i]
        edits.undo(state)
    _lay_out(state)


@kernel
def _lay_out(state: State) -> int:
    """Follow the last edits or their undoing. Returns the levels above capacity."""
    for k in range(state.counts[0].edits):
        measure_task(state, int(np.int64(state.undo_log[k].task)))
    if not state.incremental:
        return 0
    schedule(state, 0.0)
    update_periods(state)
    return overload(state)[1]


@compiled
def _with_order(
    fixed: Fixed[tuple[Crews, tuple[Pass, Pass], Window, Levels, Ints, Stream]], start: Floats
) -> None:
    crews, ways, whole, plans, orders, stream = fixed[0]
    (tasks, employees), steps = crews.slots.shape, crews.rules.steps
    for j in range(tasks):
        for i in range(employees):
            crews.edits[0] = 0
            crew_edits.edit(crews, j, i, int(np.int64(min(plans[0, j, i], crews.whole[i]))))
    list_behind_predecessors(ways[0], orders[0], start)
    sort_by(orders[0], tasks, start)
    for plan in range(1, len(plans)):
        size = min(2 + below(stream, max(_WINDOW, 2 * employees)), tasks)
        first = min(max(below(stream, tasks + size) - size, 0), tasks - size)
        window = Window(
            orders[plan], first, first + size, whole.accepted, whole.dragged, whole.marks
        )
        for _ in range(_TRIES):
            crews.edits[0] = 0
            for position in range(tasks):
                orders[plan, position] = orders[0, position]
            reordered = crew_moves.propose(crews, ways, window, _SPLITTING, stream)[1]
            if (crews.edits[0] or reordered) and crew_edits.edits_are_valid(crews):
                break
            crew_edits.undo(crews)
            crews.edits[0] = 0
        for j in range(tasks):
            for i in range(employees):
                slots = crews.slots[j, i]
                plans[plan, j, i] = steps if slots == crews.whole[i] else slots
        crew_edits.undo(crews)
