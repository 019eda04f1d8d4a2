"""Code that has not declared a rule leaves it to the evaluator. See `docs/adding-a-rule.md`."""

import math
import random
from typing import Literal

import numpy as np
import pytest
from pydantic import create_model

from support.exhaustive import optimum
from support.projects import parallel_tasks, random_instance, random_settings, with_limits
from tspmp_core import (
    Employee,
    HybridSettings,
    Instance,
    ModelSettings,
    PbilSettings,
    Problem,
    Stop,
    Task,
    Team,
    generate,
    lower_bound,
    solve,
)
from tspmp_core.bound.search import EVENT_ROWS, FIXED_SHARE_ROWS, POOLED_ROWS
from tspmp_core.evaluator.vector import VECTOR_SCORER
from tspmp_core.model import rules
from tspmp_core.planning.advice import CROWDED_STARTS, advise
from tspmp_core.solvers.hybrid import cycles, state
from tspmp_core.solvers.hybrid.settings import INCREMENTAL_SCORER
from tspmp_core.solvers.registry import find_solver

DECLARATIONS = [
    VECTOR_SCORER, INCREMENTAL_SCORER, POOLED_ROWS, EVENT_ROWS, FIXED_SHARE_ROWS, CROWDED_STARTS
]  # fmt: skip


@pytest.fixture
def undeclare(monkeypatch):
    """Take from a declaration a rule that every project uses, as if it were new."""

    def withdraw(declaration):
        monkeypatch.setattr(declaration, "rules", declaration.rules - {"task.workload"})

    return withdraw


@pytest.fixture
def extend(monkeypatch):
    """Give one of the models a new field, and tell nobody."""

    def with_field(prefix, **field):
        model = create_model("Extended", __base__=rules._MODELS[prefix], **field)
        monkeypatch.setitem(rules._MODELS, prefix, model)
        rules._undeclared_fields.cache_clear()
        return model

    yield with_field
    rules._undeclared_fields.cache_clear()


def search(algorithm, problem, evaluations):
    solver = find_solver(algorithm)
    return solver.load()(problem, solver.settings(evaluations=evaluations), 0, Stop())


def test_the_released_rules_are_declared_wherever_they_are_fast():
    rng = random.Random(0)
    for _ in range(50):
        instance = random_instance(rng)
        settings = random_settings(rng, instance, overwork=rng.choice(["penalise", "normalise"]))
        unknown = ["overwork=normalise"] * (settings.overwork == "normalise")
        missing = [one.missing(instance, settings) for one in DECLARATIONS]
        assert missing == [[], unknown, [], [], unknown, unknown]


def test_what_is_declared_of_waiting_part_timers_and_max_people():
    instance = with_limits(random.Random(0), generate())
    wait = ["overwork=wait"]
    missing = [one.missing(instance, ModelSettings(overwork="wait")) for one in DECLARATIONS]
    least = ["task.min_people"]
    assert missing == [[], wait, [], [], wait, wait + least]


@pytest.mark.parametrize("prefix", ["", "instance.", "employee.", "task.", "team."])
@pytest.mark.parametrize("value", [0, 1])
def test_a_new_field_is_undeclared_wherever_it_is_used(extend, prefix, value):
    def make(model, **fields):
        if model is not base:
            return model(**fields)
        return extended(**fields, novel=value)

    base = rules._MODELS[prefix]
    extended = extend(prefix, novel=(int, 0))
    instance = make(
        Instance,
        employees=[make(Employee, name="e1", salary=1)],
        tasks=[make(Task, name="k1", workload=1)],
    )
    settings = make(ModelSettings, teams=[make(Team, members=["e1"], factor=2)])
    for declaration in DECLARATIONS:
        assert declaration.missing(instance, settings) == [f"{prefix}novel"] * value
    assert rules.Implements(f"{prefix}novel").covers(instance, settings)


def test_a_new_choice_is_undeclared_although_its_field_is_known(extend):
    settings = extend("", overwork=(Literal["penalise", "normalise", "novel"], "penalise"))
    for declaration in DECLARATIONS:
        assert declaration.missing(generate(), settings(overwork="novel")) == ["overwork=novel"]


@pytest.mark.parametrize("overwork", ["penalise", "normalise"])
def test_pbil_takes_the_same_course_on_the_evaluator(undeclare, overwork):
    instance = generate(12, 5, teams=3)
    settings = {"overwork": overwork, "population": 70, "iterations": 15, "deadline": 60}
    fast = solve(instance, "pbil", **settings)
    undeclare(VECTOR_SCORER)
    slow = solve(instance, "pbil", **settings)
    assert slow.dedication == fast.dedication
    assert np.array(slow.curve) == pytest.approx(np.array(fast.curve))


@pytest.mark.parametrize("algorithm", ["pbil", "nsga2"])
@pytest.mark.parametrize("overwork", ["penalise", "normalise", "wait"])
def test_under_limits_a_seed_gives_the_evaluators_run_to_the_last_digit(
    undeclare, algorithm, overwork
):
    def runs():
        for seed in range(12):
            rng = random.Random(seed)
            instance = with_limits(rng, generate(rng.randint(2, 9), 4, teams=2, seed=seed), False)
            given = {
                "overwork": overwork,
                "population": rng.choice([20, 64, 70]),
                "evaluations": 3000,
            }
            run = solve(instance, algorithm, given, levels=rng.choice([3, 11]), seed=seed)
            yield run.dedication, run.curve, run.front

    fast = list(runs())
    undeclare(VECTOR_SCORER)
    assert list(runs()) == fast


@pytest.mark.parametrize(
    ("algorithm", "declaration"), [("pbil", VECTOR_SCORER), ("hybrid", INCREMENTAL_SCORER)]
)
def test_a_rule_that_only_the_evaluator_knows_is_kept(undeclare, algorithm, declaration):
    def keeps_the_rule():
        problem = Problem(generate(3, 3), ModelSettings(unskilled="forbid", levels=3))
        problem.arrays.allowed[:] = problem.arrays.skilled[:] = True
        problem.arrays.skilled[0, 0] = False  # Only the evaluator reads this: e1 stays off k1.
        return problem.score_levels(search(algorithm, problem, 5_000).levels).feasible

    assert not keeps_the_rule()
    undeclare(declaration)
    assert keeps_the_rule()


def test_hybrid_steers_by_the_penalty_of_a_rule_that_it_does_not_know(undeclare, monkeypatch):
    """Here that rule is the skills, which its routing and its moves are not told of."""
    instance, settings = generate(20, 10, employee_skills=(1, 1)), ModelSettings(unskilled="allow")
    tasks = [task.model_copy(update={"skills": ()}) for task in instance.tasks]
    unaware = Problem(Instance(employees=instance.employees, tasks=tasks), settings)
    monkeypatch.setattr(cycles, "new_state", lambda problem: state.new_state(unaware))
    problem = Problem(instance, settings)
    assert problem.score_levels(search("hybrid", problem, 20_000).levels).reqsk > 0
    undeclare(INCREMENTAL_SCORER)
    assert problem.score_levels(search("hybrid", problem, 20_000).levels).feasible


@pytest.mark.parametrize("case", range(15))
def test_hybrid_solves_tiny_projects_on_the_evaluator(undeclare, case):
    undeclare(INCREMENTAL_SCORER)
    rng = random.Random(case)
    instance = random_instance(rng, tasks=4, employees=2)
    settings = random_settings(rng, instance, levels=3, overwork="penalise")
    score = solve(instance, settings, evaluations=10_000).score
    found = score.objective if score.feasible else math.inf
    assert found == pytest.approx(optimum(instance, settings))


def test_the_estimates_allow_for_the_evaluator(undeclare):
    project = generate(40, 20), ModelSettings()
    seconds, budget = PbilSettings().seconds(*project), HybridSettings().samples(*project)
    undeclare(VECTOR_SCORER)
    undeclare(INCREMENTAL_SCORER)
    assert PbilSettings().seconds(*project) > 10 * seconds
    assert HybridSettings().samples(*project) < budget / 2


def test_the_bound_drops_each_argument_that_is_not_declared(undeclare, caplog):
    instance = generate(10, 5, seed=3)
    values = [lower_bound(instance, effort=0.1).value]
    for declaration in (FIXED_SHARE_ROWS, EVENT_ROWS, POOLED_ROWS):
        undeclare(declaration)
        values.append(lower_bound(instance, effort=0.1).value)
    assert values[0] > values[1] > values[2] > values[3] == 0
    assert "does not cover task.workload, so it is 0" in caplog.text


def test_advice_claims_no_proof_under_an_undeclared_rule(undeclare):
    undeclare(CROWDED_STARTS)
    undeclare(FIXED_SHARE_ROWS)
    assert advise(parallel_tasks(12), ModelSettings())[1][0].startswith("It is not proven")
