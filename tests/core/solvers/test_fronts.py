"""Runs that keep a front: nsga2, epsilon, and users' algorithms on request."""

import sys
import threading

import moocore
import numpy as np
import pytest

from support.algorithms import write_search
from tspmp_core import (
    Configuration,
    InputError,
    Problem,
    Stop,
    TspmpError,
    evaluate,
    front,
    generate,
    limits,
    solve,
)
from tspmp_core.compat import plug_ins
from tspmp_core.model.result import front_size
from tspmp_core.solvers import registry
from tspmp_core.solvers.nsga2.survival import best_first
from tspmp_core.stats.fronts import reference_point

PROJECT = generate(8, 4, seed=3)
LIMITED = PROJECT.model_copy(
    update={
        "employees": tuple(e.model_copy(update={"availability": 0.75}) for e in PROJECT.employees),
        "tasks": tuple(task.model_copy(update={"max_people": 3}) for task in PROJECT.tasks),
    }
)


def points(run):
    return [(plan.duration, plan.cost) for plan in run.front]


def area(found):
    return moocore.hypervolume(found, ref=reference_point(PROJECT))


@pytest.mark.parametrize("overwork", ["penalise", "normalise", "wait"])
@pytest.mark.parametrize("algorithm", ["nsga2", "epsilon"])
def test_a_front_is_feasible_undominated_and_has_the_best_plan(algorithm, overwork):
    run = solve(LIMITED, algorithm, overwork=overwork, evaluations=3001)
    assert run.evaluations == 3001
    assert 1 < len(run.front) <= limits.FRONT_PLANS
    scores = [evaluate(LIMITED, plan.dedication, run.settings) for plan in run.front]
    assert all(score.feasible for score in scores)
    assert [(score.duration, score.cost) for score in scores] == points(run)
    assert (np.diff(points(run), axis=0) * [1, -1] > 0).all()
    assert min(score.objective for score in scores) == run.score.objective
    if algorithm == "nsga2":
        assert (len({plan.order for plan in run.front}) > 1) == (overwork == "wait")


@pytest.mark.parametrize("algorithm", ["nsga2", "epsilon"])
def test_a_deadline_cuts_the_front_off(algorithm):
    usual = solve(PROJECT, algorithm, evaluations=3000)
    deadline = usual.front[len(usual.front) // 2].duration
    run = solve(PROJECT, algorithm, evaluations=3000, deadline=deadline)
    assert run.front[-1].duration <= deadline * (1 + 1e-9) < usual.front[-1].duration
    hopeless = solve(PROJECT, algorithm, evaluations=300, deadline=0.01)
    assert (hopeless.score.feasible, hopeless.front, hopeless.evaluations) == (False, (), 300)


def test_nsga2_gives_a_seed_the_same_front_everywhere():
    run = solve(PROJECT, "nsga2", evaluations=2000, seed=7)
    assert (len(run.front), run.front[0].duration, run.front[-1].cost) == (
        13,
        47.78571428571429,
        1112293.481047619,
    )


def test_nsga2_beats_sampling(tmp_path):
    sampled = solve(PROJECT, write_search(tmp_path), keep_front=True, overwork="normalise")
    evolved = solve(PROJECT, "nsga2", overwork="normalise")
    assert sampled.evaluations == evolved.evaluations
    assert area(points(evolved)) > 1.02 * area(points(sampled))


@pytest.mark.parametrize("seed", range(3))
def test_survival_is_pymoos(seed):
    survival = pytest.importorskip("pymoo.operators.survival.rank_and_crowding.metrics")
    rng = np.random.default_rng(seed)
    measures = rng.random((3, 60)) * [[1], [1], [0]]
    measures[2, :10] = rng.random(10)
    order = best_first(measures)
    assert order[50:].tolist() == measures[2, :10].argsort().tolist()
    kept = measures[:2, order[:50]].T
    ranks = moocore.pareto_rank(kept)
    assert (np.diff(ranks) >= 0).all()
    for rank in set(ranks):
        distance = survival.get_crowding_function("cd").do(kept[ranks == rank])
        assert distance.tolist() == sorted(distance, reverse=True)


def test_epsilon_is_the_search_of_front():
    plans = front(PROJECT, 5, evaluations=800, seed=2)
    run = solve(PROJECT, "epsilon", points=5, evaluations=4000, seed=2)
    assert [one.dedication for one in run.front] == [one.dedication for one in plans]


def test_epsilon_shares_its_time_among_its_searches():
    run = solve(PROJECT, "epsilon", {"time_limit": 0.4, "points": 2})
    assert len(run.front) == 2  # The fastest and the cheapest.


def test_a_stop_reaches_a_search_that_has_a_share_of_the_time():
    stop = Stop()
    threading.Timer(0.05, stop.request).start()
    assert solve(PROJECT, "epsilon", {"time_limit": 10**6}, stop=stop).evaluations > 0


def test_front_thins_the_one_run_of_nsga2():
    run, seen = solve(PROJECT, "nsga2", evaluations=3000), []
    plans = front(PROJECT, 4, algorithm="nsga2", evaluations=3000, on_plan=seen.append)
    listed = [(one.score.duration, one.score.cost) for one in plans]
    assert (len(listed), listed[0], listed[-1]) == (4, points(run)[0], points(run)[-1])
    assert run.score in [one.score for one in plans]
    assert plans == seen
    assert {one.front for one in plans} == {None}


@pytest.mark.parametrize(
    "scoring", ["problem.score_many(plans)", "[*map(problem.score_levels, plans)]"]
)
def test_a_file_keeps_the_front_of_what_it_scored_on_request(tmp_path, scoring):
    path = write_search(tmp_path, f"plans = draw(500)\n{scoring}")
    plain = solve(PROJECT, path, overwork="normalise", evaluations=300)
    run = solve(PROJECT, path, overwork="normalise", evaluations=300, keep_front=True)
    assert (plain.front, plain.dedication, plain.curve) == (None, run.dedication, run.curve)
    problem = Problem(PROJECT, run.settings)
    allowed = problem.arrays.allowed
    plans = np.random.default_rng(0).integers(0, 11, (500, *allowed.shape), "u1") * allowed
    scores = problem.score_many(plans[:300])
    scored = np.column_stack([scores.duration, scores.cost])[scores.feasible]
    assert np.allclose(points(run), np.unique(moocore.filter_dominated(scored), axis=0))


def test_a_plan_that_is_only_returned_is_on_the_front(tmp_path):
    path = write_search(tmp_path, "return Search(allowed.astype('u1'), 1)")
    run = solve(PROJECT, path, overwork="normalise", keep_front=True)
    assert [plan.dedication for plan in run.front] == [run.dedication]


def test_a_long_front_is_thinned_with_little_loss(monkeypatch):
    run = solve(PROJECT, "nsga2", overwork="normalise")
    monkeypatch.setattr(limits, "FRONT_PLANS", 10_000)
    whole = points(solve(PROJECT, "nsga2", overwork="normalise"))
    assert len(whole) > 2 * len(run.front) == 200
    assert (whole[0], whole[-1]) == (points(run)[0], points(run)[-1])
    assert area(points(run)) > 0.995 * area(whole)


def test_a_large_project_has_a_shorter_front():
    assert [front_size(cells) for cells in (1, 41_943, 10**5, limits.CELLS)] == [100, 100, 41, 3]


def test_only_a_request_changes_a_digest(tmp_path):
    mine = {"algorithm": write_search(tmp_path)}
    usual, off, on = (
        Configuration.of("a", mine | more).model_dump_json()
        for more in ({}, {"keep_front": False}, {"keep_front": True})
    )
    assert usual == off != on
    assert 'keep_front":' not in usual
    assert solve(PROJECT, "nsga2", evaluations=9, keep_front=False).front is None
    with pytest.raises(InputError, match="pbil cannot keep a front"):
        Configuration.of("a", {"keep_front": True})
    with pytest.raises(InputError, match="keep_front: should be"):
        Configuration.of("a", mine | {"keep_front": "no"})


PLUG_IN = """
from tspmp_core import Solver, SolverSettings

class Settings(SolverSettings):
    keep_front: int = 0

def search(problem, settings, seed, stop):
    for _ in range(settings.keep_front):
        problem.score_levels(problem.arrays.allowed)

SOLVER = Solver(Settings, search)
"""


@pytest.fixture
def install_own_nsga2(tmp_path, monkeypatch):
    def forget():
        registry.find_solver.cache_clear()
        plug_ins.keeps_name.cache_clear()
        sys.modules.pop("own_nsga2", None)

    def install():
        (tmp_path / "own_nsga2.py").write_text(PLUG_IN)
        (info := tmp_path / "own_nsga2-1.dist-info").mkdir()
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: own_nsga2\nVersion: 1\n")
        (info / "entry_points.txt").write_text("[tspmp.solvers]\nnsga2 = own_nsga2:SOLVER\n")
        monkeypatch.syspath_prepend(tmp_path)
        forget()

    yield install
    forget()


def test_a_released_plug_in_keeps_its_name_and_its_own_key(install_own_nsga2):
    ours = Configuration.of("a", {"algorithm": "nsga2"})
    stored_by_0_1 = Configuration(name="a", algorithm="nsga2")
    with pytest.raises(TspmpError, match="made for a plug-in of that name"):
        stored_by_0_1.solver()
    install_own_nsga2()
    run = solve(PROJECT, "nsga2", keep_front=3)
    assert (run.evaluations, run.front) == (3, None)
    assert stored_by_0_1.solver().digest == run.code_digest is not None
    with pytest.raises(TspmpError, match="made for the built-in algorithm"):
        ours.solver()


def test_pymoo_can_search_for_a_front(tmp_path):
    pytest.importorskip("pymoo")
    top = "from pymoo.algorithms.moo.nsga2 import NSGA2\nfrom tspmp_core import run_pymoo"
    path = write_search(tmp_path, "run_pymoo(NSGA2(20), problem, seed, objectives=2)", top)
    early, late = (
        solve(PROJECT, path, keep_front=True, overwork="normalise", evaluations=n)
        for n in (20, 400)
    )
    assert late.front[0].duration < early.front[0].duration
    assert late.front[-1].cost < early.front[-1].cost
