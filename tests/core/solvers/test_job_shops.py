"""Projects with one person to a task: their durations, the rounded bound, and the tabu search."""

import random

import numpy as np
import pytest

from support.exhaustive import optimum
from support.projects import random_instance, with_speeds
from tspmp_core import Instance, ModelSettings, Problem, Team, explain, lower_bound, solve
from tspmp_core.evaluator.alone import durations_alone
from tspmp_core.solvers.hybrid.shop import search as shop
from tspmp_core.solvers.hybrid.shop.sequences import new_sequences
from tspmp_core.solvers.hybrid.shop.tabu import improve, new_memory
from tspmp_core.solvers.rng import new_stream

DURATION = {"overwork": "wait", "levels": 2, "cost_weight": 0, "duration_weight": 1}


def random_shop(rng, tasks, employees, whole):
    """Some tasks have no work, and some take longer with some people."""
    project = random_instance(rng, tasks, employees)
    project = project if whole else with_speeds(rng, project)
    work = [
        {"name": task.name, "after": task.after, "workload": rng.choice([0, 2, 4, 6, 10])}
        | {"max_people": 1}
        for task in project.tasks
    ]
    teams = [
        Team(members=[name], factor=rng.choice([0.5, 1.5, 3]), tasks=[task])
        for name in project.employee_names
        for task in project.task_names
        if rng.random() < 0.5
    ]
    return Instance.parse({"employees": project.employees, "tasks": work, "teams": teams})


def tabu_search(problem, seed, patience):
    lengths = durations_alone(problem.arrays)
    plan = new_sequences(lengths, problem.instance.predecessors())
    people, order = np.zeros(len(lengths), np.int64), problem.arrays.order.copy()
    memory, middles = new_memory(lengths, new_stream(seed)), np.zeros(len(order))
    duration, _ = improve(plan, memory, people, order, middles, patience, bytearray(1))
    return duration, np.eye(lengths.shape[1], dtype=np.uint8)[people], order


@pytest.mark.parametrize("seed", range(30))
def test_tabu_search_and_the_bound_meet_the_optimum_from_both_sides(seed):
    project, settings = random_shop(random.Random(seed), 5, 2, seed % 3), ModelSettings(**DURATION)
    best, bound = optimum(project, settings), lower_bound(project, settings, effort=0)
    assert tabu_search(Problem(project, settings), seed, 300)[0] == pytest.approx(best)
    assert bound.any_plan <= bound.value <= best
    assert bound.value % 1 == 0 or not seed % 3


@pytest.mark.parametrize("combine", ["product", "best", "worst"])
def test_the_evaluator_finds_a_plan_no_longer_than_tabu_search_took_it_for(combine):
    for seed in range(15):
        project = random_shop(random.Random(seed), 40, 5, whole=False)
        teams = [*project.teams, Team(members=project.employee_names[:1], factor=0.7)]
        problem = Problem(project, ModelSettings(**DURATION, teams=teams, combine=combine))
        duration, levels, order = tabu_search(problem, seed, 100)
        scored = problem.score_levels(levels, order)
        assert scored.feasible
        assert 0.9 * duration <= scored.duration <= duration * (1 + 1e-9)
        lengths = durations_alone(problem.arrays)[levels > 0]
        assert problem.scratch.end - problem.scratch.start == pytest.approx(lengths)


def test_it_runs_only_where_time_is_the_budget_and_only_the_duration_counts(monkeypatch):
    calls, search = [], shop.search
    monkeypatch.setattr(shop, "search", lambda *given: calls.append(1) or search(*given))
    project = random_shop(random.Random(1), 30, 4, whole=True)
    for other in ({"evaluations": 500}, {"cost_weight": 1e-6}, {"deadline": 500, "budget": 1e9}):
        solve(project, DURATION | {"time_limit": 0.05} | other)
    assert not calls
    run = solve(project, DURATION | {"time_limit": 0.3})
    assert calls
    assert explain(project, run.plan).score == run.score
    assert (run.curve[-1].value, run.repeatable) == (run.score.objective, False)


def test_a_bound_is_rounded_only_on_two_levels_and_proves_a_plan_optimal():
    tasks = [{"name": f"k{j}", "workload": 4, "max_people": 1} for j in range(3)]
    people = [{"name": name, "salary": 1} for name in "ab"]
    project = Instance.parse({"employees": people, "tasks": tasks})
    bound = lower_bound(project, ModelSettings(**DURATION), objective=8)
    assert (bound.value, bound.any_plan, bound.gap(8)) == (8, pytest.approx(6), 0)
    assert lower_bound(project, ModelSettings(**DURATION | {"levels": 3})).value < 6.1
