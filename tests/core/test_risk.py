"""A plan's risk against closed forms and the exact score, and searches over scenarios."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from support import projects
from support.exact import exact_score
from support.projects import dated
from tspmp_core import InputError, ModelSettings, Problem, Task, explain, generate, replan, solve
from tspmp_core.evaluator.scenarios import Scenarios
from tspmp_core.model.measures import SCORES

SKEWED = {"workload": 4, "workload_range": [2, 10]}
TRIANGLE = stats.triang(c=0.25, loc=2, scale=8)
TWO = {"Ana": {}, "Ben": {}}


def risk(project, shares, scenarios=40_000, seed=0, **settings):
    plan = explain(project, shares, ModelSettings(**settings), project.task_names)
    return plan.with_risk(scenarios, seed).risk


def test_one_task_has_the_triangular_distribution():
    found = risk(dated({"a": SKEWED | {"due": 6}}), [[1]], deadline=7, budget=500)
    for key, true in {"p50": 0.5, "p80": 0.8, "p95": 0.95}.items():
        assert getattr(found.duration, key) == pytest.approx(TRIANGLE.ppf(true), abs=0.06)
    assert found.duration.mean == pytest.approx(16 / 3, abs=0.03)
    assert found.cost.p80 == pytest.approx(100 * found.duration.p80)
    chances = found.as_planned, found.budget, found.due["a"], found.deadline, found.feasible
    assert chances == pytest.approx(TRIANGLE.cdf([4, 5, 6, 7, 5]), abs=0.01)


def test_the_later_of_two_tasks_ends_the_project():
    project, side_by_side = dated({"a": SKEWED, "b": SKEWED}, TWO), [[1, 0], [0, 1]]
    apart, together = (risk(project, side_by_side, correlation=rho) for rho in (0, 1))
    assert apart.duration.p80 == pytest.approx(TRIANGLE.ppf(math.sqrt(0.8)), abs=0.06)
    assert together.duration.p80 == pytest.approx(TRIANGLE.ppf(0.8), abs=0.06)


def test_overwork_has_the_chance_that_two_tasks_overlap():
    """Ben's second task starts when Ana's first ends, which is before his own in half the cases."""
    tasks = {"a": SKEWED, "b": SKEWED, "c": {"after": ["a"]}}
    found = risk(dated(tasks, TWO), [[1, 0, 0], [0, 1, 1]], overwork="penalise")
    assert found.feasible == pytest.approx(0.5, abs=0.01)


def test_the_stated_error_holds_in_most_samples():
    found = [risk(dated({"a": SKEWED}), [[1]], 1_000, seed).duration for seed in range(60)]
    errors = np.array([abs(one.p95 - TRIANGLE.ppf(0.95)) / one.error for one in found])
    assert (errors <= 1).mean() >= 0.9
    assert errors.mean() > 0.2


@pytest.mark.parametrize("rho", [0, 0.3, 0.8])
def test_correlation_is_the_rank_correlation_and_keeps_each_range(rho):
    series = Scenarios(dated({"a": SKEWED, "b": SKEWED}), ModelSettings(correlation=rho), 1, "risk")
    first, second = series.factors(0, 40_000)
    assert stats.spearmanr(first, second).statistic == pytest.approx(rho, abs=0.02)
    assert stats.kstest(4 * second, TRIANGLE.cdf).statistic < 0.01


@pytest.mark.parametrize("rho", [0, 0.7])
def test_tasks_matter_by_their_variance_and_people_by_their_work(rho):
    wide, narrow = ({"workload": 5, "workload_range": [5 - d, 5 + d]} for d in (4, 2))
    tasks = {"wide": wide, "narrow": narrow | {"after": ["wide"]}, "aside": {"workload": 0.1}}
    project = dated(tasks, TWO | {"Cy": {}})
    found = risk(project, [[1, 0, 0], [0, 1, 0], [0, 0, 1]], uncertainty=0.5, correlation=rho)
    assert found.tasks == pytest.approx({"wide": 0.8, "narrow": 0.2}, abs=0.02)
    assert list(found.people) == ["Ana", "Ben"]


@pytest.mark.parametrize("seed", range(24))
def test_each_scenario_is_scored_as_the_exact_score_does(seed):
    rng, rule = random.Random(seed), ("penalise", "normalise", "wait")[seed % 3]
    project = projects.with_limits(rng, projects.random_instance(rng))
    project = projects.with_calendar_rules(rng, project) if seed % 6 == 2 else project
    fixed = {"overwork": rule, "uncertainty": 0.4, "scenarios": 5, "levels": 11}
    settings, order = (
        projects.random_settings(rng, project, **fixed),
        projects.random_order(rng, project),
    )
    problem = Problem(project, settings, seed=seed)
    levels = np.random.default_rng(seed).integers(11, size=problem.arrays.allowed.shape, dtype="u1")
    levels *= problem.arrays.allowed
    shares = problem.dedication(levels)
    fractions = [[Fraction(str(round(x, 12))) for x in row] for row in shares]

    def exact(scenarios):
        for factors in scenarios:
            tasks = [
                task.model_copy(update={"workload": task.workload * factor})
                for task, factor in zip(project.tasks, factors.tolist(), strict=True)
            ]
            yield exact_score(
                project.model_copy(update={"tasks": tasks}), fractions, settings, order
            )

    found = explain(project, shares, settings, order).with_risk(8, seed).risk
    played = list(exact(Scenarios(project, settings, seed, "risk").factors(0, 8).T))
    for name in SCORES:
        values = sorted(float(one[name]) for one in played)
        assert getattr(found, name).mean == pytest.approx(np.mean(values))
        assert getattr(found, name).p80 == pytest.approx(values[6])
    assert found.feasible == np.mean([one["feasible"] for one in played])
    if len(problem.arrays.scenarios):
        searched = [float(one["objective"]) for one in exact(problem.arrays.scenarios)]
        numbers = problem.order_of(shares, order)
        assert problem.score_levels(levels, numbers).objective == pytest.approx(np.mean(searched))
        many = problem.score_many([levels], [numbers])
        assert many.objective[0] == pytest.approx(np.mean(searched))


def test_a_seed_fixes_a_task_s_draws_whatever_else_the_project_has():
    alone, beside = dated({"a": SKEWED}), dated({"z": {"workload": 0.1}, "a": SKEWED}, TWO)
    assert risk(alone, [[1]], 500).duration == risk(beside, [[0, 1], [1, 0]], 500).duration
    assert risk(alone, [[1]], 500).duration != risk(alone, [[1]], 500, seed=1).duration


def test_without_ranges_all_scenarios_are_the_estimate(caplog):
    found = risk(dated({"a": {"workload": 3}}), [[1]])
    assert (found.duration.mean, found.duration.p95, found.duration.error) == (3, 3, 0)
    assert (found.feasible, found.tasks) == (1, {})
    assert "all scenarios are alike" in caplog.text
    project = generate(seed=1)
    runs = (solve(project, evaluations=3_000, scenarios=count) for count in (None, 8))
    assert len({run.dedication for run in runs}) == 1


@pytest.mark.parametrize(
    ("ends", "cause"),
    [
        ([5, 8], "does not hold the workload 4"),
        ([8, 2], "does not hold"),
        (3, "best and the worst"),
    ],
)
def test_a_range_must_hold_its_workload(ends, cause):
    with pytest.raises(InputError, match=cause):
        Task.parse({"name": "a", "workload": 4, "workload_range": ends})


def test_a_model_s_factors_count_and_its_own_objective_is_refused(tmp_path):
    factors, own = tmp_path / "factors.py", tmp_path / "own.py"
    factors.write_text(
        "def factors(problem, shares, settings):\n    return 2 + 0 * shares.sum(2)\n"
    )
    own.write_text(
        "def measures(problem, plans, settings):\n    return {'objective': plans.cost}\n"
    )
    project = dated({"a": SKEWED})
    doubled = risk(project, [[1]], 500, model=str(factors))
    assert doubled.duration.p80 == pytest.approx(2 * risk(project, [[1]], 500).duration.p80)
    with pytest.raises(InputError, match="own objective"):
        risk(project, [[1]], model=str(own))
    with pytest.raises(InputError, match="scenarios does not work under a model file"):
        solve(project, model=str(factors), scenarios=4)


@pytest.mark.parametrize("algorithm", ["hybrid", "pbil", "ga", "ea", "random", "nsga2", "epsilon"])
def test_every_algorithm_seeks_the_mean_and_is_judged_on_fresh_scenarios(algorithm):
    """As estimated, the faster person does the larger task. On average, the other is larger."""
    tasks = {"sure": {"workload": 5}, "unsure": {"workload": 4, "workload_range": [4, 16]}}
    tasks = {name: task | {"max_people": 1} for name, task in tasks.items()}
    project = dated(tasks, {"Ana": {"speed": 1.5}, "Ben": {}})
    given = {"evaluations": 2_000, "levels": 2, "cost_weight": 0}
    assert solve(project, algorithm, given).dedication == ((1, 0), (0, 1))
    run = solve(project, algorithm, given, scenarios=16, seed=3)
    assert (run.dedication, run.score.duration) == (((0, 1), (1, 0)), 5)
    fresh = explain(project, run.plan).with_risk(seed=3).risk
    assert run.measures["mean_objective"] == fresh.objective.mean != run.curve[-1].value
    assert run.evaluations <= 2_000


def test_hybrid_s_plan_holds_under_the_paper_s_model():
    project = generate(tasks=14, employees=6, seed=5)
    usual = solve(project, uncertainty=0.1, evaluations=150_000)
    robust = solve(project, uncertainty=0.1, scenarios=32, evaluations=150_000)
    assert usual.measures["feasible_share"] < 0.7 < 0.9 < robust.measures["feasible_share"]
    assert robust.score.objective < 1.05 * usual.score.objective


@pytest.mark.parametrize("seed", range(6))
def test_hybrid_s_curve_ends_at_its_plan_s_mean_under_the_calendar_s_rules(seed):
    rng = random.Random(seed)
    project = projects.with_calendar_rules(rng, projects.random_instance(rng))
    run = solve(
        project, overwork="wait", uncertainty=0.3, scenarios=70, evaluations=4_000, seed=seed
    )
    problem = Problem(project, run.settings, seed=seed)
    levels = np.ceil(np.array(run.dedication).T * 10 - 1e-9).astype("u1")
    assert problem.score_levels(levels, problem.order_of(run.plan)).value == run.curve[-1].value


def test_hybrid_keeps_a_due_date_in_all_scenarios_if_it_can():
    """As estimated, it is cheaper to do `paid` first, and `due` is then just in time."""
    tasks = {"paid": SKEWED | {"delay_cost": 50}, "due": {"due": 5}}
    assert solve(dated(tasks), evaluations=2_000).measures["feasible_share"] < 0.3
    assert solve(dated(tasks), evaluations=2_000, scenarios=8).measures["feasible_share"] == 1


def test_replanning_refuses_scenarios():
    project = dated({"a": SKEWED})
    with pytest.raises(InputError, match="neither scenarios nor changes"):
        replan(project, explain(project, [[1]], order=["a"]), scenarios=8)
