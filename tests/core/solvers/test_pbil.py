import os
import random
import subprocess
import sys

import numba
import numpy as np
import pytest
from scipy import stats

from support.command import ROOT
from support.projects import random_instance, random_settings, vary_capacity
from tspmp_core import (
    Configuration,
    Employee,
    InputError,
    Instance,
    PbilSettings,
    Problem,
    Task,
    solve,
)
from tspmp_core.evaluator.lanes import WIDTH, new_rows, store
from tspmp_core.evaluator.vector import scoring
from tspmp_core.planning.solving import Runner
from tspmp_core.solvers.curve import add_point
from tspmp_core.solvers.pbil import distribution
from tspmp_core.solvers.pbil.search import _best_candidate
from tspmp_core.solvers.rng import new_stream

# The random generator wraps around on purpose, which NumPy reports when it runs uncompiled.
pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered in scalar")


@numba.njit
def score_lanes(arrays, block, method, size, out):
    value, feasible = scoring.score(arrays, block, method)
    store(out, 0, value)
    store(out, 1, feasible)
    return _best_candidate(value, feasible, block, size)[:2]


@pytest.mark.parametrize("way", ["pairs", "sweep", "normalise"])
def test_the_kernel_scores_as_the_evaluator_and_picks_the_true_best(way):
    rng, verdicts = random.Random(way), set()
    sizes = [(rng.randint(1, 12), rng.randint(1, 6)) for _ in range(250)] + [(60, 70), (33, 130)]
    for tasks, employees in sizes:
        instance = random_instance(rng, tasks, employees, density=rng.random() ** 2)
        rule = "normalise" if way == "normalise" else "penalise"
        levels = rng.choice([2, 3, 11, 11, 101])
        problem = Problem(instance, random_settings(rng, instance, overwork=rule, levels=levels))
        vary_capacity(rng, problem)
        draw = np.random.default_rng(rng.getrandbits(32))
        shape = tasks, employees, WIDTH
        plans = draw.integers(levels, size=shape) * (draw.random(shape) < draw.random(WIDTH) + 0.2)
        plans *= problem.arrays.allowed[..., None]
        block, method = scoring.prepare(instance, problem.settings, problem.arrays, way == "sweep")
        block.plans[:, :employees] = plans
        size, out = rng.randint(1, WIDTH), np.zeros((2, WIDTH))

        rank, lane = score_lanes(problem.arrays, block, method, size, out)

        scores = [problem.score_levels(plans[..., at]) for at in range(WIDTH)]
        assert out[1].tolist() == [score.feasible for score in scores]
        assert out[0] == pytest.approx([score.value for score in scores], rel=1e-9)
        best = min((not score.feasible, score.value) for score in scores[:size])
        assert lane < size
        assert rank == (not scores[lane].feasible, out[0, lane])
        assert rank == pytest.approx(best, rel=1e-9)
        verdicts.update(out[1])
    assert verdicts == {0, 1}


def test_hundreds_of_tasks_at_once_overflow_nothing():
    instance = Instance(
        employees=[Employee(name="e1", salary=1)],
        tasks=[Task(name=f"k{j}", workload=1 + j % 7) for j in range(800)],
    )
    run = solve(instance, "pbil", levels=101, iterations=1)
    assert run.curve[-1].value == pytest.approx(1 / run.score.fitness)


def flat_model(cells):
    tasks = [Task(name=f"k{j}", workload=1) for j in range(cells)]
    problem = Problem(Instance(employees=[Employee(name="e1", salary=1)], tasks=tasks))
    model, stream = distribution.new_distribution(problem.arrays), new_stream(1)
    distribution.reset(model, stream)
    return model, stream


def chances(model):
    """`[cell, level]`."""
    cumulative = model.cumulative.transpose(0, 2, 1).reshape(-1, 10)[: len(model.task)]
    return np.diff(cumulative, prepend=0, append=1)


def test_sampling_follows_the_probabilities():
    model, stream = flat_model(3)
    wanted = np.array([[0.3, 0, 0.05, 0.15, 0, 0, 0.1, 0.1, 0.1, 0.2, 0], *np.eye(11)[[0, 10]]])
    model.cumulative[0, :, :3] = wanted.cumsum(axis=1)[:, :10].T
    plans, counts = new_rows([3, 1], np.uint8), np.zeros((3, 11))
    for _ in range(500):
        distribution.set_thresholds(model, stream)
        distribution.sample(model, plans)
        counts += [np.bincount(cell[0], minlength=11) for cell in plans]
    assert not counts[wanted == 0].any()
    assert (
        stats.chisquare(counts[wanted > 0], 500 * WIDTH * wanted[wanted > 0], ddof=2).pvalue > 0.01
    )


def test_learning_and_mutation_move_the_probabilities_as_defined():
    model, stream = flat_model(4000)
    model.elite[:] = 7
    distribution.learn(model, 0.1)
    learnt = np.full(11, 0.9 / 11) + 0.1 * np.eye(11)[7]
    assert chances(model) == pytest.approx(np.tile(learnt, (4000, 1)))

    distribution.mutate(model, 0.25, 0.4, stream)
    moved = chances(model)[abs(chances(model) - learnt).max(axis=1) > 1e-9]
    assert stats.binomtest(len(moved), 4000, 0.25).pvalue > 0.01
    levels = (moved - 0.6 * learnt).argmax(axis=1)
    assert moved == pytest.approx(0.6 * learnt + 0.4 * np.eye(11)[levels])
    assert stats.chisquare(np.bincount(levels, minlength=11)).pvalue > 0.01


def plain_pbil(problem, population, iterations, rng):
    """The algorithm of docs/model.md with NumPy's generator. Returns the best value."""
    allowed = problem.arrays.allowed
    chance, one_hot, best = np.full((*allowed.shape, 11), 1 / 11), np.eye(11), (True, np.inf)
    for _ in range(iterations):
        draws = rng.random((population, *allowed.shape, 1))
        plans = (draws > chance.cumsum(axis=2)[..., :10]).sum(axis=3) * allowed
        ranks = [(not s.feasible, s.value) for s in map(problem.score_levels, plans)]
        best = min(best, *ranks)
        chance = 0.9 * chance + 0.1 * one_hot[plans[ranks.index(min(ranks))]]
        shift = 0.1 * (rng.random((*allowed.shape, 1)) < 0.1)
        chance = (1 - shift) * chance + shift * one_hot[rng.integers(11, size=allowed.shape)]
    return best[1]


@pytest.mark.parametrize("population", [3, 100])
def test_results_are_distributed_as_those_of_a_plain_pbil(population):
    instance = random_instance(random.Random(4), 8, 4, density=0.6)
    runner = Runner(instance, Configuration.of("c", {"population": population, "iterations": 20}))
    ours = [runner.run(seed).totals.value for seed in range(1000)]
    rng = np.random.default_rng(0)
    plain = [plain_pbil(runner.problem, population, 20, rng) for _ in range(80)]
    assert stats.mannwhitneyu(ours, plain).pvalue > 0.01


@pytest.mark.parametrize(
    ("settings", "evaluations"),
    [
        ({}, 19_200),
        ({"population": 1, "iterations": 7}, 7),
        ({"population": 65, "iterations": 3}, 195),
        ({"evaluations": 100}, 100),
    ],
)
def test_any_population_and_budget(settings, evaluations):
    run = solve(random_instance(random.Random(1)), "pbil", **settings)
    assert run.evaluations == evaluations
    assert run.curve[-1].value == pytest.approx(1 / run.score.fitness)


def test_two_budgets_are_refused():
    with pytest.raises(InputError, match="different budgets"):
        PbilSettings.parse({"iterations": 10, "evaluations": 100})


def test_a_full_curve_is_thinned():
    curve, points = np.zeros((4, 3)), 0
    for evaluations in range(1, 6):
        points = add_point(curve, points, evaluations, (False, 1 / evaluations))
    assert curve[:points, 0].tolist() == [1, 3, 5]


FINGERPRINT = """
import hashlib, random
from support.projects import random_instance
from tspmp_core import solve

for algorithm, tasks, rule in [
    ("pbil", 12, "penalise"), ("pbil", 300, "penalise"), ("pbil", 12, "normalise"),
    ("hybrid", 12, "penalise"), ("hybrid", 12, "normalise"),
]:
    instance = random_instance(random.Random(2), tasks, 6)
    teams = [{"members": ["e1", "e2"], "factor": 0.7}]
    run = solve(instance, algorithm, seed=5, overwork=rule, teams=teams, evaluations=19_200)
    text = run.model_dump_json(exclude={"seconds"})
    print(algorithm, tasks, rule, hashlib.sha256(text.encode()).hexdigest())
"""


def test_a_job_gives_the_same_bits_on_a_generic_processor():
    def fingerprint(**variables):
        command = [sys.executable, "-c", FINGERPRINT]
        return subprocess.check_output(command, cwd=ROOT / "tests", env=os.environ | variables)

    native = fingerprint()
    assert len(native.splitlines()) == 5
    assert fingerprint(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == native
