"""What every solver promises: ours, the example plug-in, and any other that is installed."""

import random
import threading
from itertools import pairwise

import numpy as np
import pytest

from support.plugin import plugin_site  # noqa: F401
from support.projects import random_instance, random_settings
from tspmp_core import (
    Configuration,
    Employee,
    Instance,
    ModelSettings,
    Problem,
    Stop,
    Task,
    evaluate,
    lower_bound,
)
from tspmp_core.solvers.registry import BUILT_IN, find_solver, solver_names
from tspmp_core.solving import Runner

CASES = range(12)
BUDGET = 700


@pytest.fixture(params=sorted({*solver_names(), "climb"}))
def algorithm(request, plugin_site, monkeypatch):  # noqa: F811
    monkeypatch.syspath_prepend(plugin_site)
    yield request.param
    find_solver.cache_clear()


def case(number):
    rng = random.Random(number)
    instance = random_instance(rng, tasks=rng.randint(1, 9), employees=rng.randint(1, 5))
    return instance, random_settings(rng, instance)


def runner(algorithm, instance, model=None, evaluations=BUDGET):
    settings = (model or ModelSettings()).model_dump()
    settings |= {"algorithm": algorithm, "evaluations": evaluations}
    return Runner(instance, Configuration.of("test", settings))


def run(prepared, seed=0, stop=None):
    return prepared.result(seed, prepared.run(seed, stop)).model_copy(update={"seconds": 0})


def roomy_project():
    return random_instance(random.Random(5), tasks=12, employees=6)


def test_the_seed_alone_fixes_a_run(algorithm):
    for number in CASES:
        used = runner(algorithm, *case(number))
        run(used, seed=1)
        assert run(used, seed=2**63 - 1) == run(runner(algorithm, *case(number)), seed=2**63 - 1)


def test_other_seeds_search_elsewhere(algorithm):
    prepared = runner(algorithm, roomy_project())
    assert len({run(prepared, seed).dedication for seed in range(4)}) > 1


@pytest.mark.parametrize("budget", [1, 2, 63, 65, 1_001])
def test_the_budget_is_kept(algorithm, budget):
    for number in CASES[:4]:
        assert 1 <= run(runner(algorithm, *case(number), budget)).evaluations <= budget


def test_plans_are_on_the_levels_with_forbidden_cells_empty(algorithm):
    forbidden = 0
    for number in CASES:
        instance, model = case(number)
        plan = np.array(run(runner(algorithm, instance, model)).dedication)
        assert np.isin(plan, np.arange(model.levels) / (model.levels - 1)).all()
        for i, employee in enumerate(instance.employees):
            for j, task in enumerate(instance.tasks):
                unskilled = task.skills and set(task.skills).isdisjoint(employee.skills)
                if unskilled and model.unskilled == "forbid":
                    forbidden += 1
                    assert plan[i, j] == 0
    assert forbidden


def test_the_score_is_the_evaluators(algorithm):
    for number in CASES:
        instance, model = case(number)
        result = run(runner(algorithm, instance, model))
        assert result.score == evaluate(instance, result.dedication, model)


def test_the_curve_improves_and_ends_at_the_plan(algorithm):
    for number in CASES:
        result = run(runner(algorithm, *case(number)))
        if not result.curve:  # A plug-in need not keep one.
            assert algorithm not in (*BUILT_IN, "climb")
            continue
        for earlier, later in pairwise(result.curve):
            assert earlier.evaluations <= later.evaluations
            assert (not later.feasible, later.value) < (not earlier.feasible, earlier.value)
        first, last = result.curve[0], result.curve[-1]
        assert 1 <= first.evaluations <= last.evaluations <= result.evaluations
        assert last.feasible == result.score.feasible
        assert last.value == pytest.approx(1 / result.score.fitness, rel=1e-9)


def test_no_plan_beats_the_lower_bound(algorithm):
    results = [(run(runner(algorithm, *case(number))).score, number) for number in CASES]
    feasible = [(score, number) for score, number in results if score.feasible]
    assert feasible
    for score, number in feasible:
        assert score.objective >= lower_bound(*case(number), effort=0).value


def test_the_problem_is_left_as_it_was(algorithm):
    prepared = runner(algorithm, *case(3))
    run(prepared)
    for kept, fresh in zip(prepared.problem.arrays, Problem(*case(3)).arrays, strict=True):
        assert np.array_equal(kept, fresh)


@pytest.mark.parametrize("overwork", ["penalise", "normalise"])
@pytest.mark.parametrize("delay", [None, 0.02])
def test_a_stop_ends_the_search_with_a_plan(algorithm, overwork, delay):
    model, stop, results = ModelSettings(overwork=overwork), Stop(), []
    run(runner(algorithm, roomy_project(), model))  # Compile first.
    endless = runner(algorithm, roomy_project(), model, evaluations=10**12)
    search = threading.Thread(target=lambda: results.append(run(endless, 0, stop)), daemon=True)
    if delay is None:
        stop.request()
    search.start()
    search.join(delay or 0)
    stop.request()
    search.join(30)
    (result,) = results
    assert 1 <= result.evaluations < 10**12
    assert result.score == evaluate(roomy_project(), result.dedication, model)


@pytest.mark.parametrize(("workload", "objective"), [(0, 0), (5, 0.55)])
def test_the_smallest_project_is_solved(algorithm, workload, objective):
    employee, task = Employee(name="e1", salary=10_000), Task(name="k1", workload=workload)
    score = run(runner(algorithm, Instance(employees=[employee], tasks=[task]))).score
    assert score.feasible
    assert score.objective == pytest.approx(objective)


def test_the_estimates_grow_with_the_work(algorithm):
    def estimates(instance, evaluations):
        settings = find_solver(algorithm).settings(evaluations=evaluations)
        return settings.seconds(instance, ModelSettings()), settings.memory(
            instance, ModelSettings()
        )

    large = random_instance(random.Random(0), tasks=60, employees=30)
    seconds, memory = estimates(roomy_project(), 10_000)
    assert 0 < seconds < estimates(roomy_project(), 10**7)[0]
    assert 0 < memory < estimates(large, 10_000)[1]
