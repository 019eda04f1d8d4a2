"""The archive of undominated plans, its thinning, and scoring a population with its orders."""

from itertools import combinations

import moocore
import numpy as np
import pytest

from tspmp_core import InputError, ModelSettings, Problem, Stop, generate
from tspmp_core.evaluator.front import FrontArchive, thinned


def cloud(seed, count=400):
    """Points around a convex front, with many ties."""
    rng = np.random.default_rng(seed)
    durations = rng.integers(1, 60, count)
    return np.column_stack([durations, 600 // durations + rng.integers(0, 4, count)]).astype(float)


@pytest.mark.parametrize("seed", range(5))
def test_it_keeps_the_first_plan_of_each_undominated_point(seed):
    points, plans = cloud(seed), np.arange(400).reshape(-1, 1, 1)
    feasible = np.arange(400) % 7 > 0
    singly, together = FrontArchive(1000), FrontArchive(1000)
    for at in feasible.nonzero()[0]:
        singly.add(*points[at], plans[at], None)
    for some in np.split(np.arange(400), 8):
        together.add_many(feasible[some], *points[some].T, plans[some], None)
    expected = [
        (*point, (feasible & (points == point).all(axis=1)).argmax())
        for point in np.unique(moocore.filter_dominated(points[feasible]), axis=0)
    ]
    for archive in (singly, together):
        assert [(one.duration, one.cost, one.levels.item()) for one in archive.members] == expected


def test_a_cost_that_differs_by_rounding_is_no_trade():
    archive = FrontArchive(10)
    for point in [(5, 0.3), (9, 0.3 - 1e-16), (4, 0.1 + 0.2)]:
        archive.add(*point, np.zeros(1), None)
    assert [one.duration for one in archive.members] == [4]


def test_a_full_archive_keeps_its_ends():
    archive = FrontArchive(10)
    for duration in np.random.default_rng(0).permutation(100) + 1.0:
        archive.add(duration, 1 / duration, np.zeros(1), None)
        assert len(archive.members) <= 10
    assert (archive.members[0].duration, archive.members[-1].duration) == (1, 100)


@pytest.mark.parametrize("seed", range(5))
def test_thinning_is_near_the_best_choice(seed):
    points = np.sort(np.random.default_rng(seed).random((13, 2)), axis=0) * [1, -1] + [0, 1]
    kept, area = thinned(points.tolist(), 7), moocore.Hypervolume(ref=[1, 1])
    best = max(area(points[[0, *inner, 12]]) for inner in combinations(range(1, 12), 5))
    assert (len(kept), kept[0], kept[-1]) == (7, 0, 12)
    assert area(points[kept]) >= 0.98 * best
    assert [thinned(points.tolist(), size, keep=5) for size in (2, 3)] == [[0, 12], [0, 5, 12]]
    assert (thinned([], 3), thinned([(1, 1)], 3)) == ([], [0])


def test_each_plan_is_scored_in_its_own_order():
    problem = Problem(generate(6, 2, arc_density=0), ModelSettings(overwork="wait"))
    rng, allowed = np.random.default_rng(0), problem.arrays.allowed
    plans = rng.integers(1, 11, (20, *allowed.shape)) * allowed
    orders = [rng.permutation(6) for _ in plans]
    usual = problem.score_many(plans).duration.tolist()
    with problem.tracking(100, Stop(), True) as tracker:
        scores = problem.score_many(plans, orders)
    expected = [problem.score_levels(*one).duration for one in zip(plans, orders, strict=True)]
    assert scores.duration.tolist() == expected != usual
    assert tracker.order.tolist() == orders[scores.value.argmin()].tolist()
    assert problem.score_many(plans).duration.tolist() == usual


def test_wrong_orders_are_refused_by_their_row():
    problem = Problem(generate(6, 2), ModelSettings(overwork="wait"))
    plans, good = [problem.arrays.allowed] * 2, problem.arrays.order
    for orders, message in [
        ([good], r"shape \(1, 6\), but should be \[plan, task\], here \(2, 6\)"),
        ([good, good[1:]], "differ in length"),
        ([good, good[::-1]], r"orders\[1\].* before its predecessor"),
        ([good, good * 0], r"orders\[1\].* from 0 to 5 once"),
        ([good - 1, good + 99], r"orders\[0\].* from 0 to 5 once"),
        ([good, good / 1], "whole number"),
    ]:
        with pytest.raises(InputError, match=message):
            problem.score_many(plans, orders)
