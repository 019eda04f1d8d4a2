"""`hybrid` from an earlier plan, in which the work under way is pinned."""

from collections.abc import Mapping

from tspmp_core.evaluator.problem import Problem
from tspmp_core.solvers.base import Search, Stop
from tspmp_core.solvers.hybrid.budget import Budget
from tspmp_core.solvers.hybrid.settings import HybridSettings, waiting_samples
from tspmp_core.solvers.hybrid.waiting.aims import Anchor
from tspmp_core.solvers.hybrid.waiting.search import search as search_with_order


def search(
    anchor: Anchor,
    under_way: Mapping[int, float | None],
    problem: Problem,
    settings: HybridSettings,
    seed: int,
    stop: Stop,
) -> Search:
    """Those `under_way` keep their crews, and their starts where the mapping has one."""
    instance, tasks = problem.instance, list(problem.instance.tasks)
    shares, starts = problem.dedication(anchor.levels), list[int]()
    for j, start in under_way.items():
        staff = {name: row[j] for name, row in zip(instance.employee_names, shares, strict=True)}
        pins: dict[str, object] = {"staff": {name: x for name, x in staff.items() if x} or None}
        if start is not None:
            pins["start"], starts = start, [*starts, j]
        tasks[j] = tasks[j].model_copy(update=pins)
    pinned = Problem(instance.model_copy(update={"tasks": tuple(tasks)}), problem.settings)
    samples = settings.evaluations or waiting_samples(instance, problem.settings, windows=False)
    budget = Budget(pinned, HybridSettings(evaluations=samples), stop)
    found = search_with_order(pinned, budget, seed, stop, anchor)
    assert found.order is not None
    # First in the order, they get the same starts without the pins.
    found.order[:] = [*starts, *(j for j in found.order.tolist() if j not in starts)]
    return found
