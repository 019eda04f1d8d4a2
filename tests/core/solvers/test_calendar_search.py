"""Searching under the calendar's rules, and the bound on what can be found."""

import csv
import math
import random

import pytest

from support.command import REFERENCE, ROOT
from support.exhaustive import optimum
from support.projects import (
    dated,
    random_instance,
    random_settings,
    with_calendar_rules,
    with_speeds,
)
from tspmp_core import ModelSettings, evaluate, explain, front, lower_bound, read_instance, solve
from tspmp_core.solvers.registry import BUILT_IN

QUARTER = read_instance(REFERENCE / "dated" / "quarter42-8.json")


def tiny(rng, overwork="wait"):
    instance = random_instance(rng, tasks=4, employees=2, density=rng.random())
    instance = (with_calendar_rules if overwork == "wait" else with_speeds)(rng, instance)
    return instance, random_settings(rng, instance, levels=rng.choice([2, 3]), overwork=overwork)


@pytest.mark.parametrize(
    ("overwork", "cases"), [("wait", 150), ("penalise", 20), ("normalise", 20)]
)
def test_the_bound_never_exceeds_the_optimum(overwork, cases):
    rng, close = random.Random(overwork), 0
    for _ in range(cases):
        instance, settings = tiny(rng, overwork)
        best, bound = optimum(instance, settings), lower_bound(instance, settings, effort=0.1)
        assert bound.any_plan <= bound.value <= best, (instance, settings)
        close += bound.value >= 0.9 * best
    assert close > cases / 3


def test_the_bound_uses_earliest_starts_and_absences():
    def days(task, person):
        project = dated({"a": {"workload": 4} | task}, {"Ana": person})
        return lower_bound(project, ModelSettings(cost_weight=0, duration_weight=1)).value

    away = {"away": [{"from": 1, "to": 4}, {"from": 5, "to": 7}, {"from": 20, "to": 30}]}
    found = [
        days({"not_before": 3}, {}),
        days({}, {"joins": 2}),
        days({}, away),
        days({}, {"speed": 2}),
    ]
    assert found == pytest.approx([7, 6, 9, 2])
    assert "due dates" in lower_bound(dated({"a": {"workload": 4, "due": 3}})).infeasible


def test_hybrid_finds_the_optimum_of_nearly_all_tiny_projects():
    rng, gaps = random.Random(0), []
    for _ in range(40):
        instance, settings = tiny(rng)
        score, best = (
            solve(instance, settings, evaluations=8_000).score,
            optimum(instance, settings),
        )
        assert score.feasible == (best < math.inf)
        gaps += [score.objective / best - 1] if score.feasible and best else []
    assert min(gaps) > -1e-9
    assert sum(gap > 1e-9 for gap in gaps) <= 1


def test_a_quarter_beats_cp_sat_on_a_small_budget():
    with (REFERENCE / "dated" / "reference.csv").open() as file:
        reference = next(csv.DictReader(file))
    score = solve(QUARTER, evaluations=600_000).score
    assert score.feasible
    assert score.objective < float(reference["cp_sat"])


@pytest.mark.parametrize("algorithm", [*BUILT_IN, ROOT / "examples" / "pymoo_de.py"])
def test_every_algorithm_keeps_pins_and_gives_a_wait_nobody(algorithm):
    tasks = {
        "pinned": {"staff": {"Ben": 0.37}, "start": 2},
        "wait": {"workload": 0, "max_people": 0, "min_duration": 3, "after": ["pinned"]},
        "free": {"workload": 6, "due": 9},
    }
    project = dated(tasks, {"Ana": {"away": [{"from": 1, "to": 2}]}, "Ben": {}})
    run = solve(project, algorithm, evaluations=640)
    pinned, wait, _ = explain(project, run.plan).schedule
    assert (run.score.feasible, pinned.staff, pinned.start, wait.staff) == (
        True,
        {"Ben": 0.37},
        2,
        {},
    )
    assert evaluate(project, run.plan) == run.score


def test_the_rules_hold_under_a_model_file():
    run = solve(QUARTER, model=ROOT / "examples/models/meetings.py", evaluations=30_000)
    assert run.score.feasible
    assert explain(QUARTER, run.plan).schedule[0].staff == {"p3": 1}


@pytest.mark.parametrize("algorithm", ["hybrid", "nsga2"])
def test_a_front_keeps_the_rules(algorithm):
    runs = front(QUARTER, 3, {"algorithm": algorithm, "evaluations": 20_000})
    assert len(runs) > 1
    assert all(evaluate(QUARTER, run.plan).feasible for run in runs)


def test_a_due_date_that_cannot_be_met_gives_the_closest_plan():
    tasks = {
        "chores": {"workload": 9},
        "build": {"workload": 6, "not_before": 2},
        "launch": {"workload": 2, "after": ["build"], "due": 5},
    }
    project = dated(tasks, {"Ana": {}, "Ben": {}})
    plan = explain(project, solve(project, evaluations=20_000).plan)
    assert plan.score.overdue == pytest.approx(1)
    assert [one.message for one in plan.violations] == [
        "launch ends 1 day after it is due (5). It comes after build. It is held up by the "
        "earliest start of build."
    ]


@pytest.mark.parametrize("seed", range(3))
def test_higher_priorities_end_sooner_where_it_costs_nothing(seed):
    sizes = {"a": (1, 0), "b": (1, 0), "c": (2, 1), "d": (2, 1), "e": (5, 7), "f": (5, 7)}
    tasks = {k: {"workload": w, "priority": p, "max_people": 1} for k, (w, p) in sizes.items()}
    project = dated(tasks, {"Ana": {}, "Ben": {}})
    plan = explain(project, solve(project, evaluations=20_000, seed=seed).plan)
    assert [task.end for task in plan.schedule] == [8, 8, 7, 7, 5, 5]


def test_a_priority_never_lengthens_the_project_but_a_price_may():
    def ends(**rule):
        wait = {"workload": 0, "max_people": 0, "min_duration": 9, "after": ["order"]}
        project = dated({"order": {}, "delivery": wait, "wanted": {"workload": 2} | rule})
        return [
            task.end for task in explain(project, solve(project, evaluations=3_000).plan).schedule
        ]

    assert ends(priority=9) == ends(delay_cost=100) == [1, 10, 3]
    assert ends(delay_cost=20_000) == [3, 12, 2]
