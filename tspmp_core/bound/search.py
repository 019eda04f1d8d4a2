"""Best-first branch and bound. The lowest bound of any open subproblem holds for all plans."""

import bisect
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tspmp_core.bound.branching import Subproblem, branch
from tspmp_core.bound.columns import Columns, Point
from tspmp_core.bound.cuts import initial_rows, violated_rows
from tspmp_core.bound.order import root_order
from tspmp_core.bound.pooled import pooled_bound
from tspmp_core.bound.program import Basis, Program
from tspmp_core.bound.project import ScaledProject
from tspmp_core.bound.rows import Rows
from tspmp_core.bound.staffing import root_staffing
from tspmp_core.bound.whole_times import rounding_up
from tspmp_core.errors import notify
from tspmp_core.evaluator.arrays import flatten
from tspmp_core.model.instance import Instance
from tspmp_core.model.rules import CALENDAR_RULES, Implements
from tspmp_core.model.settings import ModelSettings

# Three arguments, each on top of the one before, with the rules under which they are proven.
_LIMITS = "employee.availability", "task.max_people", "task.min_people", "scenarios"
_ALL = *_LIMITS, *CALENDAR_RULES, "employee.speed", "overwork=normalise", "overwork=wait"
POOLED_ROWS = Implements(*_ALL)
"""`pooled.py`, and the horizon and the team factors that all arguments use."""
EVENT_ROWS = Implements(*_ALL)
"""The LP over starts and ends, with its branching. Only under `wait` may a task start late."""
FIXED_SHARE_ROWS = Implements(*_LIMITS)
"""The rows that take a share to be whole steps, and to stay the same while its task runs."""

_BRANCHING_TASKS = 100
# Limits, in the ticks that a `Program` counts.
_FIRST_SOLVE_TICKS, _ROOT_TICKS, _BRANCHING_TICKS = 3e8, 1.5e7, 2e7
_TICKS_PER_TEAM = 4_000
"""What each team adds to one branching."""
_MOST_OPEN = 2_000
"""The nodes kept in memory. Of those with the highest bounds, only the bound is kept."""


class Node(NamedTuple):
    """A subproblem, its proven bound and the LP to go on from. Without a `point` it is final."""

    bound: float
    subproblem: Subproblem
    rows: Rows
    basis: Basis
    point: Point | None


def bounds(
    instance: Instance, settings: ModelSettings, effort: float, enough: float = math.inf
) -> tuple[float, float]:
    """Bounds on any feasible plan and on those on the levels, in the objective's own unit.

    Each argument is used only under the rules that it declares. With none left, the bound is 0.
    The work stops once the second is `enough`.
    """
    if missing := POOLED_ROWS.missing(instance, settings):
        notify(f"The lower bound does not cover {', '.join(missing)}, so it is 0.")
        return 0.0, 0.0
    project = ScaledProject(flatten(instance, settings))
    any_plan, least_duration = pooled_bound(project)
    on_levels, rounded = any_plan, rounding_up(project.arrays)
    is_open = rounded(any_plan * project.objective_unit) < enough
    if is_open and EVENT_ROWS.covers(instance, settings) and _fits_the_lp(project):
        program, node = _relaxation(project, least_duration)
        program.ticks_left = _ROOT_TICKS * max(effort, 1)
        node = _cut_loop(program, node)
        any_plan = max(any_plan, node.bound)

        order, staffing = node.subproblem
        staffing = replace(staffing, fixed_shares=FIXED_SHARE_ROWS.covers(instance, settings))
        node = _cut_loop(program, node._replace(subproblem=Subproblem(order, staffing)))
        program.ticks_left = _BRANCHING_TICKS * effort if project.tasks <= _BRANCHING_TASKS else 0
        on_levels = max(any_plan, _branch_and_bound(program, node))
    return any_plan * project.objective_unit, rounded(on_levels * project.objective_unit)


def _fits_the_lp(project: ScaledProject) -> bool:
    """Whether the first solve takes a few seconds at most."""
    cells, skill_cells = project.arrays.allowed.sum(), len(project.need_of) * project.employees
    return bool(project.tasks <= 500 and cells <= 15_000 and skill_cells <= 500_000)


def _relaxation(project: ScaledProject, least_duration: float) -> tuple[Program, Node]:
    """The LP, and the subproblem of all plans with its first solution."""
    columns, allowed = Columns(project), project.arrays.allowed
    cost = np.zeros(columns.size)
    cost[columns.finish] = project.duration_weight
    cost[columns.end] = project.cost_weight * project.delay_cost
    cost[columns.work[allowed]] = project.cost_weight * project.salary[allowed.nonzero()[1]]
    program = Program(project, cost, np.arange(columns.size) >= columns.times, _FIRST_SOLVE_TICKS)
    staffing = root_staffing(project, columns)
    takes_time = staffing.shortest > project.margin * project.horizon
    subproblem = Subproblem(root_order(project, columns, takes_time), staffing)
    program.load(initial_rows(*subproblem, least_duration))
    return program, _solved(program, subproblem, 0.0)


def _solved(program: Program, subproblem: Subproblem, known: float) -> Node:
    bound, values = program.solve()
    point = None if values is None else Point(subproblem.order.columns, values)
    return Node(max(bound, known), subproblem, program.rows, program.basis(), point)


def _with_cuts(program: Program, node: Node) -> Node:
    """Add the rows that the node's solution violates, and solve again. With none, the same node."""
    if node.point is None or not (cuts := violated_rows(*node.subproblem, node.point)).size:
        return node
    if program.rows is not node.rows:
        program.load(node.rows, node.basis)
    program.add(cuts)
    return _solved(program, node.subproblem, node.bound)


def _cut_loop(program: Program, node: Node) -> Node:
    """Add cuts until no row is violated, or the ticks are spent."""
    while program.ticks_left > 0 and (tighter := _with_cuts(program, node)) is not node:
        node = tighter
    return node


def _branch_and_bound(program: Program, root: Node) -> float:
    """The lowest bound among the subproblems that are left when the ticks are spent."""
    nodes, set_aside = [root], math.inf  # The lowest bound is last, and among equals the newest.
    while nodes and program.ticks_left > 0 and (node := nodes[-1]).point is not None:
        program.charge(_TICKS_PER_TEAM * len(node.subproblem.staffing.project.teams.factor))
        if (subproblems := branch(node.subproblem, node.point)) is not None:
            children = [
                _with_cuts(program, node._replace(subproblem=subproblem))
                for subproblem in subproblems
            ]
        elif (tighter := _with_cuts(program, node)) is not node:
            children = [tighter]
        else:
            break
        nodes.pop()
        for child in children:
            bisect.insort(nodes, child, key=lambda node: -node.bound)
        if len(nodes) > _MOST_OPEN:
            set_aside = min(set_aside, nodes.pop(0).bound)
    return min(set_aside, nodes[-1].bound) if nodes else set_aside
