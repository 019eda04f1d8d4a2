import random

import numpy as np
import pytest

from support.exhaustive import optimum
from support.projects import random_instance
from tspmp_core import GaSettings, InputError, ModelSettings, Problem, solve
from tspmp_core.solvers.baselines import run as baseline
from tspmp_core.solvers.baselines.ga import crossover
from tspmp_core.solvers.rng import new_stream

BASELINES = ["ga", "ea", "random"]
PROJECT = random_instance(random.Random(5), tasks=10, employees=5)

# Uncompiled, the generator's 64-bit words wrap around with a warning.
pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered")


@pytest.mark.parametrize("algorithm", BASELINES)
@pytest.mark.parametrize(("evaluations", "spent"), [(None, 5_064), (1, 1), (50, 50), (777, 777)])
def test_the_whole_budget_is_spent(algorithm, evaluations, spent):
    assert solve(PROJECT, algorithm, evaluations=evaluations).evaluations == spent


def test_the_ga_scores_its_population_and_a_child_a_step():
    assert solve(PROJECT, "ga", population=10, steps=25).evaluations == 35
    assert solve(PROJECT, "ga", population=1, steps=25).evaluations == 26
    with pytest.raises(InputError, match="different budgets"):
        GaSettings.parse({"steps": 10, "evaluations": 500})


@pytest.mark.parametrize("algorithm", BASELINES)
def test_a_tiny_project_is_solved_exactly(algorithm):
    tiny = random_instance(random.Random(2), tasks=2, employees=2)
    best = optimum(tiny, ModelSettings(levels=4))
    assert solve(tiny, algorithm, levels=4).score.objective == pytest.approx(best)


@pytest.mark.parametrize("algorithm", ["ga", "ea"])
def test_evolution_beats_random_sampling(algorithm):
    def objectives(name):
        runs = [solve(PROJECT, name, seed=seed, overwork="normalise") for seed in range(5)]
        return [run.score.objective for run in runs]

    assert max(objectives(algorithm)) < min(objectives("random"))


def test_without_mutation_the_ea_stays_at_its_first_plan():
    assert len(solve(PROJECT, "ea", mutation_rate=0.0).curve) == 1


def test_a_mutation_changes_one_cell_on_average_and_to_any_other_level():
    problem = Problem(PROJECT, ModelSettings(levels=4))
    run, allowed = baseline.new_run(problem, 0, 1), problem.arrays.allowed
    children = []
    for _ in range(1_500):
        run.plan[:] = 2 * allowed
        baseline.mutate(run, baseline.mutation_rate_of(problem, None))
        children.append(run.plan.copy())
    changed = np.array(children) != 2 * allowed
    assert np.array_equal(changed.any(axis=0), allowed)
    assert changed.sum(axis=(1, 2)).mean() == pytest.approx(1, abs=0.08)
    assert (~changed.any(axis=(1, 2))).mean() == pytest.approx(1 / np.e, abs=0.04)
    shares = np.bincount(np.array(children)[changed]) / changed.sum()
    assert shares == pytest.approx([1 / 3, 1 / 3, 0, 1 / 3], abs=0.04)


def test_crossover_takes_opposite_quadrants():
    mother, father = np.zeros((3, 4), np.uint8), np.ones((3, 4), np.uint8)
    child, stream, children = mother.copy(), new_stream(0), set()
    for _ in range(200):
        crossover(mother, father, child, stream)
        children.add(child.tobytes())
    expected = set()
    for row, column in np.ndindex(3, 4):
        child[:] = father
        child[:row, :column] = child[row:, column:] = 0
        expected.add(child.tobytes())
    assert children == expected


def test_a_full_curve_keeps_its_first_and_last_improvement(monkeypatch):
    whole = solve(PROJECT, "ea")
    monkeypatch.setattr("tspmp_core.solvers.curve.CURVE_POINTS", 8)
    thinned = solve(PROJECT, "ea")
    assert len(thinned.curve) <= 8 < len(whole.curve)
    assert set(thinned.curve) < set(whole.curve)
    assert (thinned.curve[0], thinned.curve[-1]) == (whole.curve[0], whole.curve[-1])
    assert thinned.dedication == whole.dedication
