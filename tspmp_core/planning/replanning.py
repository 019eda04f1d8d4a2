"""Planning again from an earlier plan, with few changes."""

import math
from functools import partial
from typing import Any

import numpy as np

from tspmp_core.campaigns.configuration import AnySettings, Configuration, named_settings
from tspmp_core.errors import Diagnostic, InputError, listing, notify
from tspmp_core.evaluator.arrays import Flags, Ints, Levels
from tspmp_core.evaluator.explanation import Explanation
from tspmp_core.evaluator.holdups import holdup
from tspmp_core.evaluator.problem import Problem
from tspmp_core.model import graph
from tspmp_core.model.base import plain
from tspmp_core.model.instance import Instance
from tspmp_core.model.result import RunResult
from tspmp_core.model.settings import ModelSettings, overridden
from tspmp_core.model.timing import length_text
from tspmp_core.planning.progress import EarlierPlan, Progress, progress_since
from tspmp_core.planning.solving import Runner, run_here
from tspmp_core.solvers.base import Stop
from tspmp_core.solvers.hybrid.replanning import search
from tspmp_core.solvers.hybrid.waiting.aims import Anchor
from tspmp_core.text import and_list

_USUAL_GAIN = 25
"""Divided by the number of tasks, in per cent: changing 8% of the crews must gain 2%."""
_OUTDATED = "deadline", "budget", "teams", "model", "scenarios"
"""Settings of an earlier plan that may not fit what is left of the project."""


def replan(
    instance: Instance,
    earlier: EarlierPlan | Explanation,
    settings: AnySettings = None,
    *,
    min_gain: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    stop: Stop | None = None,
    **named: Any,
) -> RunResult:
    """Find a plan that stays close to an earlier one, with `hybrid` under `wait`.

    Work under way keeps its people and goes on. A notice on the `tspmp` logger names it.
    `with_changes` lists what has changed.

    Args:
        instance: The project as it is now: without finished tasks, and with the work that remains.
        earlier: What `read_earlier_plan` returns, or an explained plan.
        settings: As for `solve`. What neither they nor the project state comes from the earlier
            plan, but for its deadline, budget, teams, model and scenarios.
        min_gain: By how many per cent each change of a crew must lower the objective. By default
            25 divided by the number of tasks.
        seed: As for `solve`.
        time_limit: As for `solve`.
        stop: As for `solve`.
        **named: As for `solve`.

    Returns:
        The best plan found, with its usual score.

    Raises:
        InputError: As `solve` does; if the plans have no task in common; and for another algorithm,
            another rule of overwork, a model file, `scenarios` or `changes`.
        Interrupted: On Ctrl-C. It carries the best plan so far.
    """
    earlier = EarlierPlan.of(earlier)
    min_gain = _USUAL_GAIN / len(instance.tasks) if min_gain is None else plain(min_gain)
    if not 0 <= min_gain <= 100:
        raise InputError(f"the least gain should be from 0 to 100 per cent, not {min_gain}")
    if earlier.crews.keys().isdisjoint(instance.task_names):
        raise InputError("the earlier plan has none of this project's tasks")
    given = _with_earlier_settings(
        named_settings(settings, named, algorithm="hybrid"), instance, earlier
    )
    configuration = Configuration.of("hybrid", given)
    _require_hybrid_and_wait(configuration, instance)
    runner = Runner(instance, configuration)
    progress = progress_since(earlier, instance, instance.calendar)
    levels, known = _earlier_crews(runner.problem, earlier)
    order, under_way = _carried_on(runner.problem, earlier, progress, levels, known)
    _say_progress(instance, earlier, progress, [instance.tasks[j].name for j in under_way])
    runner.search = partial(search, Anchor(levels, known, order, min_gain / 100), under_way)
    runner.compile_search()
    return run_here(runner, seed, time_limit, stop)


def _with_earlier_settings(
    given: dict[str, Any], instance: Instance, earlier: EarlierPlan
) -> dict[str, Any]:
    own = instance.settings.model_dump(exclude_unset=True) if instance.settings else {}
    stated, saved = own | given, earlier.settings.to_json() if earlier.settings else {}
    usual = dict(ModelSettings().on(instance))
    left = {k: v for k, v in overridden(saved, stated).items() if k not in stated and v != usual[k]}
    if outdated := [key for key in _OUTDATED if left.pop(key, None) is not None]:
        notify(
            f"The earlier plan's {and_list(outdated)} no longer counts, unless you give it again."
        )
    if left:
        notify(f"Using the earlier plan's {', '.join(f'{k} = {v}' for k, v in left.items())}.")
    return left | given


def _require_hybrid_and_wait(configuration: Configuration, instance: Instance) -> None:
    if configuration.algorithm != "hybrid":
        raise InputError(
            f"only hybrid can start from an earlier plan, not {configuration.algorithm}"
        )
    if configuration.model.model:
        raise InputError("replanning does not work under a model file")
    if configuration.changes or configuration.model.on(instance).scenarios:
        raise InputError("replanning takes neither scenarios nor changes")
    if (rule := configuration.model.on(instance).overwork) != "wait":
        remedy = 'Give --overwork wait, or set overwork = "wait".'
        raise InputError(Diagnostic(f"replanning does not work under {rule}", remedy))


def _earlier_crews(problem: Problem, earlier: EarlierPlan) -> tuple[Levels, Flags]:
    """What is left of each crew, on the levels, and whether that can still do its task."""
    arrays, steps, people = (
        problem.arrays,
        problem.arrays.rules.steps,
        problem.instance.employee_names,
    )
    crews = (earlier.crews.get(name, {}) for name in problem.instance.task_names)
    shares = np.array([[crew.get(name, 0.0) for name in people] for crew in crews])
    levels = np.where(shares < arrays.availability, np.rint(shares * steps).clip(1), steps)
    is_on = (shares > 0) & arrays.allowed & (arrays.presence.leaves > 0)
    known = (arrays.min_people <= is_on.sum(axis=1)) & (is_on.sum(axis=1) <= arrays.max_people)
    for j, task in enumerate(problem.instance.tasks):
        needs = arrays.has[arrays.need[arrays.need_at[j] : arrays.need_at[j + 1]]]
        known[j] &= task.name in earlier.crews and not task.staff and (needs @ is_on[j]).all()
    return (levels * is_on).astype(np.uint8), known


def _carried_on(
    problem: Problem, earlier: EarlierPlan, progress: Progress, levels: Levels, known: Flags
) -> tuple[Ints, dict[int, float | None]]:
    """The earlier order, and the tasks under way: each with its start, if nothing holds it back."""
    instance, before = problem.instance, problem.instance.predecessors()
    place = {name: at for at, name in enumerate(earlier.crews)}
    keys, begun = [math.inf] * len(before), []
    for j, task in enumerate(instance.tasks):
        if old := earlier.schedule.get(task.name):
            keys[j] = old.start - progress.elapsed
            is_ready = all(link.type != "FS" for link in task.all_links)
            if keys[j] < -progress.rounding and is_ready and (known[j] or task.staff):
                begun.append(j)
                keys[j] -= progress.elapsed * (task.name in progress.shrunk)  # Those go first.
        elif not earlier.schedule:
            keys[j] = place.get(task.name, math.inf)
    for j in reversed(graph.topological_order(before)):  # A new task goes where it is needed.
        for k in before[j]:
            keys[k] = keys[k] if instance.tasks[k].name in place else min(keys[k], keys[j])
    order = np.array(graph.topological_order(before, keys), np.int64)

    problem.score_levels(levels, order)
    under_way: dict[int, float | None] = {}
    for j in sorted(begun, key=keys.__getitem__):
        waits, task = holdup(problem, j).tasks, instance.tasks[j]
        stays = problem.scratch.end[j] <= problem.arrays.presence.leaves[levels[j] > 0].min(
            initial=np.inf
        )
        if stays and (task.name in progress.shrunk or not waits):
            is_free = not (waits or before[j]) and task.start is None
            under_way[j] = problem.scratch.start.item(j) if is_free else None
    return order, under_way


def _say_progress(
    instance: Instance, earlier: EarlierPlan, progress: Progress, under_way: list[str]
) -> None:
    if not earlier.schedule:
        notify(
            "The earlier plan has no times, so no work is taken as under way. A plan that solve "
            "saves as .json or .xlsx has them."
        )
    elif progress.elapsed > progress.rounding:
        sign = "its start" if progress.by_dates else "the tasks that are gone or smaller"
        kept = f"Under way, so kept with their people: {listing(under_way)}." if under_way else ""
        passed = length_text(progress.elapsed, instance)
        notify(f"By {sign}, the project is {passed} into the earlier plan. {kept}".rstrip())
