"""`hybrid` where tasks may wait, and with part-timers and `max_people` under every rule."""

import csv
import math
import random

import numpy as np
import pytest

from support.command import REFERENCE
from support.exhaustive import optimum
from support.projects import parallel_tasks, random_instance, random_settings, with_limits
from tspmp_core import (
    Employee,
    HybridSettings,
    Instance,
    ModelSettings,
    Problem,
    Stop,
    Task,
    explain,
    front,
    generate,
    read_instance,
    solve,
)
from tspmp_core.solvers.hybrid.budget import Budget
from tspmp_core.solvers.hybrid.search import search
from tspmp_core.solvers.hybrid.settings import FORWARD_SCORER, WINDOW_SCORER
from tspmp_core.solvers.hybrid.waiting.crews import as_levels
from tspmp_core.solvers.hybrid.waiting.search import _SPLIT_EARLY, _Run

WAIT = ModelSettings(overwork="wait")
BACKLOGS = REFERENCE / "backlogs"


def most_tasks_at_once(instance, run):
    plan = explain(instance, run.dedication, run.settings)
    staff = {one.task: one.staff for one in plan.schedule}
    return max(
        sum(name in staff[task] for task in period.tasks)
        for period in plan.periods
        for name in instance.employee_names
    )


@pytest.fixture(params=["windows", "forward", "evaluator"])
def scorer(request, monkeypatch):
    """Each scorer of moves in turn. The faster ones are told that they lack a rule."""
    faster = {"windows": [], "forward": [WINDOW_SCORER]}
    for one in faster.get(request.param, [WINDOW_SCORER, FORWARD_SCORER]):
        monkeypatch.setattr(one, "rules", one.rules - {"task.workload"})
    return request.param


@pytest.mark.parametrize("case", range(25))
def test_the_evaluator_finds_a_plan_no_worse_than_the_search_took_it_for(case, scorer):
    rng = random.Random(case)
    instance = random_instance(rng, rng.randint(1, 70), rng.randint(1, 6), density=rng.random() / 8)
    instance = with_limits(rng, instance)
    problem = Problem(instance, random_settings(rng, instance, overwork="wait"))
    run = _Run(
        problem, Budget(problem, HybridSettings(evaluations=10**6), Stop()), case, Stop(), None
    )
    population = [run.best_copy()]
    for _ in range(5):
        run._best.score.feasible, run._best.score.value = False, math.inf
        hot = run.stage(5, 0.1, _SPLIT_EARLY[1])._replace(part=0.0)
        population = run.anneal(population, hot, 600)
        scored = problem.score_levels(as_levels(run._crews, run._best.levels), run._best.order)
        assert scored.undt == scored.reqsk == scored.overstaffed == 0
        assert scored.value <= run._best.score[0].value * (1 + 1e-9)


@pytest.mark.parametrize("overwork", ["penalise", "normalise", "wait"])
@pytest.mark.parametrize("case", range(20))
@pytest.mark.parametrize("min_people", [False, True])
def test_tiny_projects_are_solved_to_the_optimum(overwork, case, min_people):
    rng = random.Random(case)
    instance = random_instance(rng, tasks=4, employees=2)
    limited = with_limits(rng, instance, min_people)
    # Under wait, a part-timer's top level is their whole availability. That hides the level just
    # below it, which only someone who is forced onto a task would want.
    instance = instance.model_copy(update={"tasks": limited.tasks}) if min_people else limited
    settings = random_settings(rng, instance, levels=rng.choice([2, 3]), overwork=overwork)
    score = solve(instance, settings, evaluations=20_000).score
    found = score.objective if score.feasible else math.inf
    assert found == pytest.approx(optimum(instance, settings))


@pytest.mark.parametrize("name", ["backlog26-6.json", "limited42-7.json"])
def test_backlogs_come_near_their_reference_on_a_small_budget(name, scorer):
    with (BACKLOGS / "reference.csv").open() as file:
        (reference,) = (row for row in csv.DictReader(file) if row["instance"] == name)
    score = solve(read_instance(BACKLOGS / name), WAIT, evaluations=400_000).score
    assert score.feasible
    assert float(reference["lp_bound"]) < score.objective < 1.03 * float(reference["objective"])


@pytest.mark.parametrize("evaluations", [1, 2, 97, 5_000])
def test_exactly_the_given_evaluations_are_made_and_each_plan_is_feasible(evaluations):
    run = solve(read_instance(BACKLOGS / "limited122-10.json"), WAIT, evaluations=evaluations)
    assert (run.evaluations, run.score.feasible) == (evaluations, True)


def test_a_seed_gives_the_same_plan_on_every_machine():
    run = solve(generate(20, 8, teams=2), WAIT, evaluations=20_000)
    assert run.score.objective == pytest.approx(3.541550613949637, rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_nobody_multitasks_where_it_gains_nothing(seed):
    instance = parallel_tasks(12, people=3)
    run = solve(instance, WAIT, evaluations=30_000, seed=seed)
    assert run.score.duration == pytest.approx(4)
    assert most_tasks_at_once(instance, run) == 1


def test_a_day_is_divided_where_that_gains(scorer):
    """Both tasks need the architect's skill, and each has its own builder."""
    people = [Employee(name=name, salary=0, skills=[name]) for name in ("architect", "a", "b")]
    tasks = [Task(name=name, workload=3, skills=["architect", name]) for name in "ab"]
    instance = Instance(employees=people, tasks=tasks)
    run = solve(instance, WAIT, evaluations=20_000)
    assert run.score.duration == pytest.approx(2)
    assert most_tasks_at_once(instance, run) == 2


def test_a_deadline_buys_savings_and_a_budget_speed(scorer):
    instance = read_instance(BACKLOGS / "limited42-7.json")
    free = solve(instance, WAIT, evaluations=50_000).score
    cheap = solve(instance, WAIT, evaluations=50_000, deadline=1.5 * free.duration).score
    assert cheap.feasible
    assert cheap.cost < 0.98 * free.cost
    fast = solve(instance, WAIT, evaluations=50_000, budget=(free.cost + cheap.cost) / 2).score
    assert fast.feasible
    assert fast.duration < cheap.duration


def test_each_plan_of_a_front_keeps_its_order():
    instance = read_instance(BACKLOGS / "backlog26-6.json")
    runs = front(instance, 4, WAIT, evaluations=20_000, delay_cost=50_000)
    assert len(runs) >= 3
    assert [explain(instance, run.dedication, run.settings).score for run in runs] == [
        run.score for run in runs
    ]


@pytest.mark.parametrize("workload", [0, 1e-300, 1e15])
@pytest.mark.parametrize(("salary", "weight"), [(0, 0), (1e15, 1e15)])
def test_extreme_numbers_give_a_feasible_plan(salary, workload, weight):
    instance = Instance(
        employees=[
            Employee(name=n, salary=salary, availability=a) for n, a in (("a", 1e-6), ("b", 1))
        ],
        tasks=[Task(name=f"k{j}", workload=workload) for j in range(5)],
    )
    assert solve(instance, WAIT, duration_weight=weight, evaluations=2_000).score.feasible


def test_a_rule_that_only_the_evaluator_knows_is_kept_with_a_good_order(scorer):
    problem = Problem(parallel_tasks(12, people=3), WAIT)
    problem.arrays.skilled[:6, 0] = False  # Only the evaluator reads this.
    found = search(problem, HybridSettings(evaluations=30_000), 0, Stop())
    scored = problem.score_levels(found.levels, found.order)
    assert (scored.feasible, scored.duration) == (scorer == "evaluator", pytest.approx(4))


@pytest.mark.parametrize("overwork", ["penalise", "normalise"])
def test_limits_are_kept_where_tasks_cannot_wait(overwork):
    instance = read_instance(BACKLOGS / "limited42-7.json")
    run = solve(instance, overwork=overwork, levels=21, evaluations=30_000)
    assert run.score.feasible
    assert np.count_nonzero(run.dedication, axis=0).tolist()[-1] == 1
