"""The scorer of moves under `scenarios`: that of `forward.py`, with a scenario in each lane.

Each window's moves are tried on the next 64, and the plan that they leave is scored on all.
"""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Ints
from tspmp_core.evaluator.lanes import WIDTH, Rows, broadcast, load, store, sum_of_lanes
from tspmp_core.evaluator.problem import Problem
from tspmp_core.evaluator.scenarios import mean_factors
from tspmp_core.evaluator.spans import lateness
from tspmp_core.jit import inlined
from tspmp_core.solvers.hybrid.scenarios import further_scenarios, in_blocks
from tspmp_core.solvers.hybrid.waiting import forward
from tspmp_core.solvers.hybrid.waiting.crews import Crews
from tspmp_core.solvers.hybrid.waiting.energy import Tally
from tspmp_core.solvers.hybrid.waiting.moves import Window
from tspmp_core.solvers.hybrid.waiting.passes import Pass, new_pass

_FEWEST_BLOCKS = 2
"""With fewer scenarios, most of what a plan gains in them is lost in others."""


class InScenarios(NamedTuple):
    lanes: forward.Forward
    way: Pass
    blocks: Rows
    """`[block, task]`: the factors of the search's scenarios, and of further ones."""
    turn: Ints
    """One number: the block that the window has."""


def new_in_scenarios(problem: Problem, crews: Crews, before: list[list[int]]) -> InScenarios:
    """The `crews` are given the mean workloads, so that their cost is the mean cost."""
    project, means = problem.arrays, mean_factors(problem.arrays)
    crews.tasks.workload = project.workload * means
    further = further_scenarios(problem, max(-(-len(project.scenarios) // WIDTH), _FEWEST_BLOCKS))
    blocks = in_blocks(np.vstack([project.scenarios, further]) / means)
    lanes = forward.new_forward(project, crews, in_lanes=True)
    return InScenarios(lanes, new_pass(crews, before, True), blocks, np.zeros(1, np.int64))


@inlined
def enter(scorer: InScenarios, crews: Crews, ways: tuple[Pass, Pass], window: Window) -> Tally:
    scorer.turn[0] = (scorer.turn[0] + 1) % len(scorer.blocks)
    _take_block(scorer, scorer.turn[0])
    return forward.lay_out_head(scorer.lanes, crews, scorer.way, window)


@inlined
def tally(
    scorer: InScenarios,
    crews: Crews,
    ways: tuple[Pass, Pass],
    window: Window,
    earlier: Tally,
    smoothing: float,
) -> tuple[Tally, float]:
    """The mean duration is smooth by itself, as many paths are critical in some scenario."""
    whole = forward.lay_out_rest(scorer.lanes, crews, scorer.way, window, earlier)
    means = _means(scorer, crews, whole)
    return means, means.duration


@inlined
def settle(scorer: InScenarios, crews: Crews, way: Pass, order: Ints) -> Tally:
    """Lay out all tasks in all scenarios. They are then listed by their mean starts."""
    duration = late = delay = urgency = 0.0
    for j in range(len(order)):
        way.start[j] = 0.0
    blocks = len(scorer.blocks)
    for block in range(blocks):
        _take_block(scorer, block)
        one = _means(scorer, crews, forward.lay_out(scorer.lanes, crews, scorer.way, order))
        duration, late = duration + one.duration, late + one.late
        delay, urgency = delay + one.delay, urgency + one.urgency
        for j in range(len(order)):
            way.start[j] += sum_of_lanes(load(scorer.way.start, j))
    forward.keep_in_sequence(scorer.lanes, crews, way, order)
    return Tally(duration / blocks, late / blocks, delay / blocks, 0.0, urgency / blocks)


@inlined
def _take_block(scorer: InScenarios, block: int) -> None:
    for j in range(len(scorer.lanes.factors)):
        store(scorer.lanes.factors, j, load(scorer.blocks, (block, j)))


@inlined
def _means(scorer: InScenarios, crews: Crews, lanes: Tally) -> Tally:
    """A scenario that misses the deadline or the budget counts as late."""
    rules, cost = crews.rules, broadcast(0.0)
    late = lanes.late + lateness(lanes.duration, rules.deadline)
    if rules.budget < np.inf:
        for j in range(len(crews.tasks)):
            cost += crews.tasks[j].cost * load(scorer.lanes.factors, j)
        late += lateness(cost, rules.budget) * (rules.lateness_unit / rules.budget)
    return Tally(
        sum_of_lanes(lanes.duration) / WIDTH,
        sum_of_lanes(late) / WIDTH,
        sum_of_lanes(lanes.delay) / WIDTH,
        0.0,
        sum_of_lanes(lanes.urgency) / WIDTH,
    )
