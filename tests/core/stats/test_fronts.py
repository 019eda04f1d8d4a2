"""Hypervolume, its reference point and attainment surfaces, against sums done by hand."""

import random
from dataclasses import replace

import numpy as np
import pytest

from support.projects import random_instance
from support.studies import runs_of, study_of
from tspmp_core import Employee, Instance, Problem, Task, Team, to_dataframe
from tspmp_core.stats import fronts

PROJECT = Instance(
    employees=[
        Employee(name="cheap", salary=10, skills=["a"], availability=0.5),
        Employee(name="dear", salary=20, skills=["a", "b"]),
    ],
    tasks=[Task(name="k1", workload=3, skills=["a"]), Task(name="k2", workload=4, skills=["b"])],
)
POINTS = {0: np.array([[1.0, 134], [6, 104], [30, 50]]), 2: np.array([[3.0, 114]])}


def study(points=POINTS):
    """nsga2 and pbil on `PROJECT`, each with an infeasible run between two feasible ones."""
    single = runs_of([1, -1, 1])
    single["duration"], single["cost"] = [2, 1, 21], [144, 1, 100]
    made = study_of({"many": [1, -1, 1], "one": single}, settings={"many": {"algorithm": "nsga2"}})
    many, one = (replace(group, instance=PROJECT) for group in made.groups)
    return replace(made, groups=(replace(many, fronts=points), one))


def test_the_reference_point_is_beyond_slow_and_dear_work():
    assert fronts.reference_point(PROJECT) == (20.0, 154.0)  # From 3 / 0.5 + 4, and 7 × 20.
    teams = [Team(members=["dear"], factor=2, tasks=["k2"]), Team(members=["cheap"], factor=0.1)]
    assert fronts.reference_point(PROJECT.model_copy(update={"teams": teams})) == (28.0, 242.0)


def test_without_pay_or_work_it_is_still_above_every_plan():
    idle = Instance(employees=[Employee(name="e", salary=0)], tasks=[Task(name="k", workload=0)])
    assert fronts.reference_point(idle) == (1.0, 1.0)


def test_no_plan_without_teams_costs_as_much():
    for seed in range(10):
        instance = random_instance(random.Random(seed)).model_copy(update={"teams": ()})
        problem, rng = Problem(instance), np.random.default_rng(seed)
        plans = rng.integers(0, 11, (64, *problem.arrays.allowed.shape)) * problem.arrays.allowed
        assert problem.score_many(plans).cost.max() < fronts.reference_point(instance)[1]


def test_hypervolume_counts_a_front_one_plan_or_nothing():
    many, one = study().groups
    assert fronts.hypervolumes(many).tolist() == [19 * 20 + 14 * 30, 0, 17 * 40]
    assert fronts.hypervolumes(one).tolist() == [18 * 10, 0, 0]
    assert [points.tolist() for points in fronts.run_fronts(one)] == [[[2, 144]], [], [[21, 100]]]
    (caveat,) = fronts.hypervolume_caveats(study())
    assert "0 for 1 feasible run " in caveat


def test_a_study_without_fronts_has_no_hypervolume():
    plain = study_of({"a": [1, 2]})
    assert (fronts.has_fronts(plain), fronts.has_fronts(study())) == (False, True)
    assert not list(fronts.hypervolume_caveats(plain))


def test_infeasible_runs_attain_nothing():
    best, median, worst = fronts.attainment_surfaces(study().groups[0], [0, 0.5, 1])
    assert best.tolist() == [[1, 134], [3, 114], [6, 104], [30, 50]]
    assert median.tolist() == [[3, 134], [6, 114]]
    assert worst.tolist() == []


@pytest.mark.parametrize("runs", [1, 4, 7, 30])
def test_a_surface_is_attained_by_its_share_of_the_runs(runs):
    rng = np.random.default_rng(runs)
    points = {s: np.sort(rng.random((5, 2)), axis=0) * [1, -1] + [0, 1] for s in range(runs)}
    group = replace(study(points).groups[0], runs=runs_of([1] * runs))
    for share in (0.1, 0.25, 0.5, 0.75, 1):
        (surface,) = fronts.attainment_surfaces(group, [share])
        for corner in surface:
            attaining = sum((own <= corner).all(axis=1).any() for own in points.values())
            assert attaining == np.ceil(round(share * runs, 9))


def test_the_dataframe_has_sizes_fronts_and_hypervolumes():
    pytest.importorskip("pandas")
    frame = to_dataframe(study())
    assert frame["hypervolume"].tolist() == [800, 0, 680, 180, 0, 0]
    assert frame["front"].tolist()[1:4] == [[], [{"duration": 3, "cost": 114}], None]
    assert frame[["task_count", "employee_count"]].values.tolist() == [[2, 2]] * 6
    assert "front" not in to_dataframe(study_of({"a": [1]}))
