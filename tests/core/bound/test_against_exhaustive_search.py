"""The bound never exceeds the true optimum, and on tiny projects it mostly reaches it."""

import math
import random

import pytest

from support.exhaustive import optimum
from support.projects import random_instance, random_settings, with_limits
from tspmp_core import Problem, lower_bound

SIZES = [(1, 3, 11), (2, 2, 8), (4, 1, 11), (6, 1, 5), (3, 2, 5), (4, 2, 4), (5, 2, 3)]
SIZES += [(3, 3, 3), (4, 3, 2), (7, 2, 2), (2, 4, 3)]
"""Tasks, employees and levels: at most 66,000 plans."""
FREE = {"deadline": None, "budget": None}
EFFORT = 0.1


def tiny(rng, limited=False, min_people=False, **fixed):
    waits = fixed.get("overwork") == "wait"  # Every order is tried too, so those have few tasks.
    tasks, employees, levels = rng.choice([size for size in SIZES if size[0] <= 4 or not waits])
    instance = random_instance(rng, tasks, employees, rng.choice([1, 2, 4]), rng.random())
    instance = with_limits(rng, instance, min_people) if limited else instance
    return instance, random_settings(rng, instance, levels=levels, **fixed)


def changed(model, **fields):
    return type(model)(**dict(model) | fields)


def least(instance, settings, cost, duration):
    return optimum(instance, changed(settings, cost_weight=cost, duration_weight=duration, **FREE))


def reaches_the_optimum(instance, settings):
    """Check the bound, and say whether it is the optimum or proves that there is none."""
    best, bound = optimum(instance, settings), lower_bound(instance, settings, effort=EFFORT)
    assert 0 <= bound.any_plan <= bound.value <= best, (instance, settings)
    assert (bound.infeasible is not None) == (bound.value == math.inf)
    return bound.value >= 0.999 * best


@pytest.mark.parametrize("unskilled", ["forbid", "allow"])
@pytest.mark.parametrize("overwork", ["penalise", "normalise", "wait"])
@pytest.mark.parametrize("combine", [None, "product", "best", "worst"])
def test_every_mix_of_rules(unskilled, overwork, combine):
    rng = random.Random(f"{unskilled} {overwork} {combine}")
    rules = {"combine": combine} if combine else {"teams": ()}
    cases = [tiny(rng, unskilled=unskilled, overwork=overwork, **rules) for _ in range(15)]
    assert sum(reaches_the_optimum(*case) for case in cases) >= 9


@pytest.mark.parametrize("overwork", ["penalise", "normalise", "wait"])
def test_part_timers_and_max_people(overwork):
    rng = random.Random(overwork)
    cases = [tiny(rng, limited=True, overwork=overwork) for _ in range(60)]
    assert sum(reaches_the_optimum(*case) for case in cases) >= 36


@pytest.mark.parametrize("overwork", ["penalise", "normalise", "wait"])
def test_the_bound_holds_under_min_people_which_it_does_not_use(overwork):
    rng = random.Random(overwork)
    cases = [tiny(rng, limited=True, min_people=True, overwork=overwork) for _ in range(30)]
    assert any([reaches_the_optimum(*case) for case in cases])  # noqa: C419 (check them all)


@pytest.mark.parametrize("overwork", ["penalise", "normalise", "wait"])
@pytest.mark.parametrize(
    ("deadline", "budget"), [(1, None), (None, 1), (0.95, None), (None, 0.99), (1.2, 1.03)]
)
def test_limits_at_the_edge_of_what_is_possible(overwork, deadline, budget):
    rng, reached = random.Random(f"{overwork} {deadline} {budget}"), []
    while len(reached) < 10:
        instance, settings = tiny(rng, overwork=overwork)
        if 0 < (fastest := least(instance, settings, 0, 1)) < math.inf:
            cheapest = least(instance, settings, 1, 0)
            limits = {"deadline": deadline and deadline * fastest}
            limits["budget"] = budget and budget * cheapest
            reached.append(reaches_the_optimum(instance, changed(settings, **limits)))
    assert sum(reached) >= 5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_magnitudes_that_defeat_an_lp_solver(seed, capfd):
    rng = random.Random(seed)
    optimum(*tiny(rng))
    capfd.readouterr()  # Compiling may have been announced.
    for _ in range(25):
        overwork = rng.choice(["penalise", "normalise", "wait"])
        instance, settings = tiny(rng, limited=rng.random() < 0.5, overwork=overwork)
        scales = [1, 1, 1, 1e-300, 1e-13, 1e-11, 1e-9, 1e-4, 1e5, 1e10]
        instance = changed(
            instance,
            tasks=[changed(t, workload=t.workload * rng.choice(scales)) for t in instance.tasks],
            employees=[changed(e, salary=rng.choice([0, *scales])) for e in instance.employees],
        )
        settings = changed(
            settings,
            cost_weight=rng.choice([0, 1e-6, 1e15]),
            duration_weight=rng.choice([0, 1e-12, 0.1, 1e15]),
            teams=[changed(t, factor=rng.choice([1e-6, 1e6, t.factor])) for t in settings.teams],
        )
        reaches_the_optimum(instance, settings)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("overwork", ["penalise", "normalise", "wait"])
def test_plans_off_the_levels_keep_the_bound_for_any_plan(overwork):
    rng, beaten = random.Random(overwork), 0
    for _ in range(25):
        instance, settings = tiny(rng, limited=rng.random() < 0.3, overwork=overwork)
        bound = lower_bound(instance, changed(settings, levels=2), effort=EFFORT)
        best = _best_off_the_levels(rng, Problem(instance, settings))
        assert bound.any_plan <= best
        beaten += best < bound.value
    assert beaten or overwork != "penalise"  # So the two bounds do have to differ.


def _best_off_the_levels(rng, problem):
    """Climb over shares of any size, vanishing ones included."""
    cells = list(zip(*problem.arrays.allowed.nonzero(), strict=True))
    plan = problem.arrays.allowed / len(problem.instance.tasks)
    best = problem.evaluate(plan.T)
    for _ in range(150):
        trial = plan.copy()
        for cell in rng.choices(cells, k=rng.randint(1, 2)):
            trial[cell] = rng.choice([0, 1e-9, 1, rng.random()])
        if (score := problem.evaluate(trial.T)).rank < best.rank:
            plan, best = trial, score
    return best.objective if best.feasible else math.inf
