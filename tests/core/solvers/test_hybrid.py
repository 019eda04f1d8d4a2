import csv
import math
import random

import numpy as np
import pytest

from support.command import REFERENCE
from support.exhaustive import optimum
from support.projects import parallel_tasks, random_instance, random_settings, vary_capacity
from tspmp_core import (
    Employee,
    HybridSettings,
    Instance,
    ModelSettings,
    Problem,
    Stop,
    Task,
    generate,
    lower_bound,
    read_instance,
    solve,
)
from tspmp_core.solvers.hybrid.cycles import Annealer, Cycle
from tspmp_core.solvers.hybrid.timeline import overload
from tspmp_core.solvers.rng import new_stream


@pytest.mark.parametrize("case", range(30))
def test_the_incremental_score_is_the_evaluators(case):
    rng = random.Random(case)
    instance = random_instance(rng, rng.randint(2, 25), rng.randint(1, 8), density=rng.random() / 3)
    problem = Problem(instance, random_settings(rng, instance, overwork="penalise"))
    vary_capacity(rng, problem)
    annealer = Annealer(problem, new_stream(case), Stop())
    state, levels = annealer.state, problem.arrays.allowed.astype(np.uint8)
    annealer.penalties.calibrate(problem.score_levels(levels))
    for evaluations in (1, 100, 3_000):
        cycle = Cycle(
            annealer.cells,
            evaluations,
            temperature=1.0,
            smoothing=0.1,
            multiplier=0.001,
            length_share=1.0,
        )
        best, _ = annealer.anneal(levels, cycle)
        scored, score = problem.score_levels(best.levels), best.score[0]
        assert (score.feasible, score.value) == (scored.feasible, pytest.approx(scored.value))
        levels = state.levels.copy()
        scored = problem.score_levels(levels)
        assert scored.undt == scored.reqsk == 0
        assert overload(state)[0] == pytest.approx(scored.overwork)
        assert state.tasks.cost.sum() == pytest.approx(scored.cost)


@pytest.mark.parametrize("case", range(40))
def test_tiny_projects_are_solved_to_the_optimum(case):
    rng = random.Random(case)
    instance = random_instance(rng, tasks=4, employees=2)
    settings = random_settings(rng, instance, levels=rng.choice([2, 3, 4]))
    score = solve(instance, evaluations=10_000, **settings.model_dump()).score
    found = score.objective if score.feasible else math.inf
    assert found == pytest.approx(optimum(instance, settings))


@pytest.mark.parametrize("overwork", ["penalise", "normalise"])
@pytest.mark.parametrize("evaluations", [1, 2, 3, 31, 33, 257, 5_001])
def test_exactly_the_given_evaluations_are_made(overwork, evaluations):
    run = solve(generate(12, 5), evaluations=evaluations, overwork=overwork)
    assert run.evaluations == evaluations


def test_a_seed_gives_the_same_plan_on_every_machine():
    """A change of these figures calls for a new revision in the registry."""
    score = solve(generate(15, 6, teams=2), seed=3, evaluations=20_000).score
    assert (score.duration, score.cost) == (15.623376623376624, 914988.7459247811)


def test_the_currency_does_not_change_the_plan():
    instance = generate(15, 6)
    richer = [one.model_copy(update={"salary": one.salary * 1024}) for one in instance.employees]
    converted = instance.model_copy(update={"employees": tuple(richer)})
    plan = solve(instance, evaluations=20_000).dedication
    assert solve(converted, evaluations=20_000, cost_weight=1e-6 / 1024).dedication == plan


def test_routing_alone_staffs_a_large_project_without_overwork():
    instance = generate(300, 150)
    score = solve(instance, evaluations=1).score
    assert score.feasible
    assert score.objective < 1.1 * lower_bound(instance, effort=0).value


def test_a_full_day_is_split_among_as_many_tasks_as_it_has_levels():
    assert solve(parallel_tasks(20, people=2), evaluations=5_000).score.feasible


@pytest.mark.parametrize("overwork", ["penalise", "normalise"])
def test_a_deadline_buys_savings_and_a_budget_speed(overwork):
    instance, settings = generate(12, 6, seed=1), {"evaluations": 30_000, "overwork": overwork}
    usual = solve(instance, **settings).score
    cheap = solve(instance, deadline=1.5 * usual.duration, **settings).score
    assert cheap.feasible
    assert cheap.cost < 0.995 * usual.cost
    fast = solve(instance, budget=(usual.cost + cheap.cost) / 2, **settings).score
    assert fast.feasible
    assert fast.duration < cheap.duration


@pytest.mark.parametrize("salary", [0, 1e-300, 1e15])
@pytest.mark.parametrize("workload", [0, 1e-300, 1e15])
@pytest.mark.parametrize("weight", [0, 1e15])
def test_extreme_numbers_give_a_feasible_plan(salary, workload, weight):
    instance = Instance(
        employees=[Employee(name=name, salary=salary) for name in "ab"],
        tasks=[Task(name=name, workload=workload) for name in "xyz"],
    )
    run = solve(instance, evaluations=1_000, cost_weight=weight, duration_weight=weight)
    assert run.score.feasible


def test_the_default_budget_shrinks_as_evaluations_get_dearer():
    instance, budget = generate(40, 20), HybridSettings().samples
    assert budget(instance, ModelSettings(overwork="normalise")) < budget(instance, ModelSettings())


@pytest.mark.parametrize("name", ["inst30-5-10.conf", "inst30-15-10-5.conf"])
def test_the_best_known_plans_are_beaten(public_instances, name):
    with (REFERENCE / "best-known.csv").open() as file:
        known = {row["instance"]: float(row["objective"]) for row in csv.DictReader(file)}
    score = solve(read_instance(public_instances[name])).score
    assert score.feasible
    assert score.objective < 0.98 * known[name]


def test_the_papers_configurations_match_their_best_known_plans(public_instances):
    instance = read_instance(public_instances["inst10-5-10-5.conf"])
    with (REFERENCE / "paper-study.csv").open() as file:
        for row in csv.DictReader(file):
            members = row["members"].split()
            teams = [{"members": members, "factor": float(row["factor"])}] if members else []
            score = solve(instance, teams=teams).score
            assert score.feasible
            assert round(score.objective, 4) <= float(row["best_known_objective"])
