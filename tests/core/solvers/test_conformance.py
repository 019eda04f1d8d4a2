"""The conformance suite over every installed solver, and what takes an oracle to check."""

import random

import numpy as np
import pytest

from support.plugin import plugin_site  # noqa: F401
from support.projects import random_instance, random_settings
from tspmp_core import (
    Configuration,
    Employee,
    Instance,
    ModelSettings,
    Task,
    check_algorithm,
    evaluate,
    lower_bound,
)
from tspmp_core.planning.solving import Runner
from tspmp_core.solvers.registry import BUILT_IN, find_solver, solver_names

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


def runner(algorithm, instance, model=None):
    settings = (model or ModelSettings()).model_dump()
    settings |= {"algorithm": algorithm, "evaluations": BUDGET}
    return Runner(instance, Configuration.of("test", settings))


def run(prepared):
    return prepared.result(0, prepared.run(0))


def roomy_project():
    return random_instance(random.Random(5), tasks=12, employees=6)


def test_it_passes_the_conformance_suite(algorithm):
    check = check_algorithm(algorithm, patience=120)
    assert (check.problems, check.notes) == ([], [])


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
        if algorithm in (*BUILT_IN, "climb"):  # Other plug-ins need keep no curve.
            assert result.curve[-1].feasible == result.score.feasible
            assert result.curve[-1].value == pytest.approx(1 / result.score.fitness, rel=1e-9)


def test_no_plan_beats_the_lower_bound(algorithm):
    results = [(run(runner(algorithm, *case(number))).score, number) for number in CASES]
    feasible = [(score, number) for score, number in results if score.feasible]
    assert feasible
    for score, number in feasible:
        assert score.objective >= lower_bound(*case(number), effort=0).value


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
