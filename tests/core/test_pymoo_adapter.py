import sys

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO

from support.command import ROOT
from tspmp_core import ModelSettings, Problem, Stop, TspmpError, generate, run_pymoo, solve

INSTANCE = generate(5, 3, employee_skills=(1, 2))


def track(problem, budget, search):
    with problem.tracking(budget, Stop(), True) as tracker:
        search()
    return tracker


@pytest.mark.parametrize("algorithm", [DE(pop_size=20), GA(pop_size=20), PSO(), CMAES()])
def test_the_seed_fixes_a_run_that_spends_the_budget_exactly(algorithm):
    problem = Problem(INSTANCE)
    first, again, other = (
        track(problem, 111, lambda seed=seed: run_pymoo(algorithm, problem, seed))
        for seed in (0, 0, 2**63 - 1)
    )
    assert (first.evaluations, first.forbidden) == (111, 0)
    assert first.curve.tolist() == again.curve.tolist() != other.curve.tolist()


def test_pymoo_prefers_a_feasible_plan_to_a_lower_value():
    weights = dict.fromkeys(["penalty", "undt_weight", "reqsk_weight", "overwork_weight"], 1e-9)
    problem, seen = Problem(INSTANCE, ModelSettings(**weights)), []
    options = {"termination": ("n_gen", 15), "callback": seen.append, "save_history": True}
    tracker = track(problem, 10**6, lambda: run_pymoo(DE(pop_size=20), problem, 1, **options))
    chosen = np.zeros((5, 3))
    chosen[problem.arrays.allowed] = seen[-1].opt[0].X.round()
    totals = problem.score_levels(chosen)
    assert tracker.evaluations == 300
    assert totals.feasible
    assert totals.value == pytest.approx(tracker.curve[-1, 1])
    assert totals.value > problem.score_levels(0 * chosen).value


def test_the_example_beats_random_plans():
    run = solve(INSTANCE, str(ROOT / "examples" / "pymoo_de.py"), evaluations=2_000)
    problem = Problem(INSTANCE)
    plans = np.random.default_rng(0).integers(11, size=(2_000, 5, 3)) * problem.arrays.allowed
    assert run.evaluations == 2_000
    assert run.score.objective < problem.score_many(plans).value.min()


def test_without_pymoo_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymoo.optimize", None)
    with pytest.raises(TspmpError, match="pip install pymoo"):
        run_pymoo(None, Problem(INSTANCE), 0)
