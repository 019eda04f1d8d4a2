"""The scorers of moves behind one interface. The first that knows every rule is used.

`windows` is the fastest, `forward` can keep rules that are tied to the calendar, and the evaluator
knows all. `scenarios` runs `forward` in many at once. Each is a named tuple, by whose type the
kernels are chosen when they are compiled.
"""

from typing import Any, NamedTuple

from tspmp_core.evaluator.arrays import Arrays, Ints
from tspmp_core.evaluator.kernels import (
    Scratch,
    Totals,
    new_scratch,
    pin_staff,
    score_for_search,
    staff_task,
    totals,
)
from tspmp_core.evaluator.problem import Problem
from tspmp_core.jit import by_type, inlined
from tspmp_core.solvers.hybrid.annealing import evaluator_energy
from tspmp_core.solvers.hybrid.settings import FORWARD_SCORER, WINDOW_SCORER
from tspmp_core.solvers.hybrid.waiting import forward, scenarios, windows
from tspmp_core.solvers.hybrid.waiting.crews import Crews, sums
from tspmp_core.solvers.hybrid.waiting.energy import Heat, Tally, energy, plain_tally
from tspmp_core.solvers.hybrid.waiting.forward import Forward
from tspmp_core.solvers.hybrid.waiting.moves import Window
from tspmp_core.solvers.hybrid.waiting.passes import Pass, list_behind_predecessors
from tspmp_core.solvers.hybrid.waiting.scenarios import InScenarios
from tspmp_core.solvers.hybrid.waiting.windows import Frame


class Evaluator(NamedTuple):
    arrays: Arrays
    scratch: Scratch


ByPasses = Frame | Forward | InScenarios
Scorer = ByPasses | Evaluator
Ways = tuple[Pass, Pass]


def new_scorer(problem: Problem, crews: Crews, before: list[list[int]], replans: bool) -> Scorer:
    if WINDOW_SCORER.covers(problem.instance, problem.settings) and not replans:
        return windows.new_frame(crews)
    if FORWARD_SCORER.covers(problem.instance, problem.settings):
        if len(problem.arrays.scenarios):
            return scenarios.new_in_scenarios(problem, crews, before)
        return forward.new_forward(problem.arrays, crews)
    return Evaluator(problem.arrays, new_scratch(problem.arrays))


@inlined
def _assess_by_passes(
    scorer: ByPasses,
    crews: Crews,
    ways: Ways,
    window: Window,
    outside: Any,
    stage: Heat,
    cost: float,
    parts: int,
) -> float:
    tally, smooth = _tally(scorer, crews, ways, window, outside, stage.smoothing)
    return energy(stage, crews.rules, tally, smooth, cost, parts)


@inlined
def _settle_by_passes(
    scorer: ByPasses, crews: Crews, way: Pass, order: Ints
) -> tuple[Totals, Tally]:
    tally = _lay_out(scorer, crews, way, order)
    return totals(crews.rules, tally.duration, sums(crews)[0], 0.0, tally.late, tally.delay), tally


@inlined
def _assess_by_evaluator(
    scorer: Evaluator,
    crews: Crews,
    ways: Ways,
    window: Window,
    outside: float,
    stage: Heat,
    cost: float,
    parts: int,
) -> float:
    scored = _settle_by_evaluator(scorer, crews, ways[0], window.order)[0]
    return evaluator_energy(crews.rules, stage.prices, scored) + stage.part * parts


@inlined
def _settle_by_evaluator(
    scorer: Evaluator, crews: Crews, way: Pass, order: Ints
) -> tuple[Totals, Tally]:
    arrays, scratch = scorer
    for j in range(len(order)):
        scratch.order[j] = order[j]
        for i in range(len(crews.whole)):
            scratch.x[j, i] = crews.share[i, crews.slots[j, i]]
        pin_staff(arrays, scratch.x, j)
        staff_task(arrays, scratch, j)
    scored = score_for_search(arrays, scratch)
    for j in range(len(order)):
        way.start[j] = scratch.start[j]
    list_behind_predecessors(way, order, way.start)
    return scored, plain_tally(scored.duration)


@inlined
def _enter_idly(scorer: Any, crews: Crews, ways: Ways, window: Window) -> float:
    return 0.0


@inlined
def _leave_unturned(scorer: Any, crews: Crews, ways: Ways, window: Window, outside: Any) -> bool:
    return False


def _by_passes(kernel: Any) -> dict[type, Any]:
    return dict.fromkeys((Frame, Forward, InScenarios), kernel)


_tally = by_type({Frame: windows.tally, Forward: forward.tally, InScenarios: scenarios.tally})
_lay_out = by_type({Frame: windows.settle, Forward: forward.settle, InScenarios: scenarios.settle})

enter = by_type(
    {Frame: windows.enter, Forward: forward.enter, InScenarios: scenarios.enter}
    | {Evaluator: _enter_idly}
)
"""Prepare for the moves in a window. What this returns is passed on as `outside`."""
assess = by_type(_by_passes(_assess_by_passes) | {Evaluator: _assess_by_evaluator})
"""The energy of the plan as it is now, whose crews have this `cost` and these `parts`."""
leave = by_type(_by_passes(_leave_unturned) | {Frame: windows.leave, Evaluator: _leave_unturned})
"""End the moves in a window. Returns whether this has turned the order round."""
settle = by_type(_by_passes(_settle_by_passes) | {Evaluator: _settle_by_evaluator})
"""Score the whole plan, and leave in the pass's `start` what its tasks can be sorted by."""
