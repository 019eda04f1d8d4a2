import numpy as np
import pytest

from tspmp_core import InputError, ModelSettings, Problem, SearchEnded, Stop, TspmpError, generate
from tspmp_core.evaluator import tracking

INSTANCE = generate(6, 4, employee_skills=(1, 2))


@pytest.fixture
def problem():
    return Problem(INSTANCE, ModelSettings(overwork="normalise", deadline=60))


def draw(problem, count):
    shape = count, *problem.arrays.allowed.shape
    return np.random.default_rng(1).integers(0, 11, shape, np.uint8) * problem.arrays.allowed


def score(problem, plans, size):
    """In populations of `size`, or with 0 through `score_levels`."""
    for at in range(0, len(plans), size or 1):
        if size:
            problem.score_many(plans[at : at + size])
        else:
            problem.score_levels(plans[at])


@pytest.mark.parametrize("size", [0, 1, 64, 100])
@pytest.mark.parametrize("budget", [1, 64, 333])
def test_the_books_cover_exactly_the_budget(problem, size, budget):
    plans = draw(problem, 500)
    plans[0] //= 8  # An infeasible start.
    curve, least = [], (True, np.inf)
    for at, totals in enumerate(map(problem.score_levels, plans[:budget])):
        if (rank := (not totals.feasible, totals.value)) < least:
            least, best = rank, plans[at].copy()
            curve.append([at + 1, totals.value, totals.feasible])
    with problem.tracking(budget, Stop(), True) as tracker:
        score(problem, plans, size)
        pytest.fail("the search did not end")
    plans[:] = tracker.best[:] = 0
    assert tracker.evaluations == budget
    assert np.array_equal(tracker.best, best)
    assert tracker.curve == pytest.approx(np.array(curve))


@pytest.mark.parametrize("size", [0, 4])
def test_feasible_comes_first_and_then_the_earliest(size):
    anyone = generate(1, 2).model_dump()
    anyone["tasks"][0]["skills"] = ()
    anyone["employees"][1]["salary"] = anyone["employees"][0]["salary"]
    problem = Problem(type(INSTANCE)(**anyone), ModelSettings(penalty=1e-9, undt_weight=1e-9))
    plans = np.array([[[0, 0]], [[0, 5]], [[5, 0]], [[0, 0]]])
    assert problem.score_levels(plans[0]).value < problem.score_levels(plans[1]).value
    with problem.tracking(4, Stop(), True) as tracker:
        score(problem, plans, size)
    assert tracker.best.tolist() == [[0, 5]]
    assert tracker.curve[:, [0, 2]].tolist() == [[1, 0], [2, 1]]


def test_a_population_that_fits_returns_and_nothing_is_limited_afterwards(problem):
    plans = draw(problem, 10)
    with problem.tracking(10, Stop(), False) as tracker:
        assert len(problem.score_many(plans).value) == 10
        for more in (plans, []):
            with pytest.raises(SearchEnded):
                problem.score_many(more)
    assert len(problem.score_many(plans).value) == tracker.evaluations == 10
    assert not issubclass(SearchEnded, Exception)


@pytest.mark.parametrize("size", [0, 5])
def test_a_stop_that_comes_first_still_leaves_a_plan(problem, size):
    stop = Stop()
    stop.request()
    with problem.tracking(100, stop, True) as tracker:
        problem.score_many([])
        score(problem, draw(problem, 20), size)
    assert tracker.evaluations == (size or 1)
    assert tracker.best is not None


def test_a_released_plug_in_is_only_counted(problem):
    stop = Stop()
    stop.request()
    with problem.tracking(3, stop, False) as tracker:
        score(problem, draw(problem, 20), 0)
    assert tracker.evaluations == 20


@pytest.mark.parametrize("size", [0, 7])
def test_a_forbidden_plan_is_never_the_best_and_is_told_of_once(problem, size, caplog):
    everyone, nobody = np.full((20, 6, 4), 10), np.zeros((1, 6, 4))
    assert problem.score_levels(everyone[0]).value < problem.score_levels(nobody[0]).value
    with problem.tracking(50, Stop(), True) as tracker:
        score(problem, everyone, size)
    assert (tracker.best, tracker.curve.shape, tracker.forbidden) == (None, (0, 3), 20)
    with problem.tracking(50, Stop(), True) as tracker:
        score(problem, np.concatenate([everyone, nobody, everyone]), size)
    assert np.array_equal(tracker.best, nobody[0])
    assert tracker.curve[:, 0].tolist() == [21]
    assert caplog.text.count("problem.arrays.allowed") == 1
    assert "20 of the 20 plans" in caplog.text


def test_a_long_curve_is_thinned_and_keeps_its_ends(problem, monkeypatch):
    monkeypatch.setattr(tracking, "CURVE_POINTS", 8)
    plans = draw(problem, 100)
    scores = problem.score_many(plans)
    with problem.tracking(100, Stop(), True) as tracker:
        problem.score_many(plans[np.lexsort([-scores.value, scores.feasible])])
    assert 4 < len(tracker.curve) <= 8
    assert tracker.curve[[0, -1], 0].tolist() == [1, 100]


def test_an_error_counts_nothing_and_leaves_the_block(problem):
    plans = draw(problem, 70)
    plans[-1] = 11
    with pytest.raises(InputError), problem.tracking(100, Stop(), True) as tracker:
        problem.score_many(plans)
    assert (tracker.evaluations, tracker.best) == (0, None)
    with problem.tracking(1, Stop(), True), pytest.raises(TspmpError, match="nested"):
        problem.tracking(1, Stop(), True).__enter__()


def test_a_released_plug_in_may_still_score_plans_between_the_levels(problem):
    relaxed = problem.arrays.allowed * 2.5
    with problem.tracking(9, Stop(), strict=False) as tracker:
        cost = problem.score_levels(relaxed).cost
        with pytest.raises(InputError, match="shares of a day"):
            problem.score_levels(relaxed / 10)
    assert cost == problem.evaluate(relaxed.T / 10).cost
    assert (tracker.evaluations, tracker.best) == (1, None)
    with problem.tracking(9, Stop(), strict=True), pytest.raises(InputError, match="no level"):
        problem.score_levels(relaxed)
