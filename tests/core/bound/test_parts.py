import math
import random
from dataclasses import replace
from itertools import combinations, pairwise, product

import numpy as np
import pytest

from support.projects import random_instance, random_settings
from tspmp_core import Employee, Instance, Problem, Task, Team, solve
from tspmp_core.bound.columns import Columns, Point
from tspmp_core.bound.cuts import initial_rows, violated_rows
from tspmp_core.bound.order import maximal_cliques, root_order
from tspmp_core.bound.program import Program
from tspmp_core.bound.project import ScaledProject
from tspmp_core.bound.rows import at_least, joined
from tspmp_core.bound.staffing import root_staffing
from tspmp_core.bound.teams import Teams
from tspmp_core.evaluator.arrays import TOLERANCE

STERN = {"cost_weight": 0.0, "duration_weight": 1e-3}
"""Weights under which a search puts feasibility first."""


def test_the_margin_follows_the_evaluators_tolerance():
    project = ScaledProject(Problem(random_instance(random.Random(0), tasks=6)).arrays)
    assert project.margin == (6 + 10) * TOLERANCE


@pytest.fixture
def program():
    """Minimise x + 2y with x + y ≥ 1, x ≤ 0.25 and y ≥ 0.1. The optimum is 1.75."""
    instance = Instance(
        employees=[Employee(name="e", salary=1)], tasks=[Task(name="k", workload=1)]
    )
    project = ScaledProject(Problem(instance).arrays)
    program = Program(project, np.array([1.0, 2.0]), np.ones(2, np.bool_), 1e6)
    program.load(joined([at_least(1, (1, 0), (1, 1)), at_least([-0.25, 0.1], ([-1, 1], [0, 1]))]))
    return program


def test_no_prices_prove_too_much(program):
    assert 1.75 - 1e-8 < program.solve().bound < 1.75
    rng = np.random.default_rng(0)
    wrong = [2, 1, 0] + rng.normal(size=(500, 3)) * 10.0 ** rng.integers(-9, 3, size=(500, 1))
    proven = [program.dual_bound(prices) for prices in [*wrong, np.full(3, np.nan)]]
    assert 1.7499 < max(proven) < 1.75
    assert not any(program.proves_infeasible(ray) for ray in wrong)


def test_rows_that_contradict_each_other_are_refuted(program):
    program.add(at_least(-0.5, (-1, 1)))
    assert program.solve().bound == math.inf


def test_a_solve_cut_short_gives_no_point_and_a_valid_bound(program):
    program.ticks_left = 0
    bound, point = program.solve()
    assert bound < 1.75
    assert point is None


@pytest.mark.parametrize("seed", range(30))
def test_the_range_of_factors_holds_every_staff(seed):
    rng = random.Random(seed)
    instance = random_instance(rng, tasks=3, employees=4)
    problem = Problem(instance, random_settings(rng, instance))
    assigned, eligible = np.sort(np.random.default_rng(seed).random((2, 3, 4)) < 0.6, axis=0)
    teams, seen = Teams(problem.arrays), []
    for staff in product([False, True], repeat=4):
        plan = assigned | (eligible & staff)
        problem.evaluate(plan.T * 1.0)
        seen.append(problem.scratch.factor.copy())
        assert np.array_equal(teams.factors(plan, plan), [seen[-1]] * 2)
    least, most = teams.factors(assigned, eligible)
    assert (least <= np.min(seen, axis=0)).all()
    assert (most >= np.max(seen, axis=0)).all()


@pytest.mark.parametrize("seed", range(10))
def test_maximal_cliques_are_those_of_brute_force(seed):
    adjacent = np.triu(np.random.default_rng(seed).random((9, 9)) < 0.6, 1)
    adjacent |= adjacent.T
    sets = [set(some) for size in range(2, 10) for some in combinations(range(9), size)]
    cliques = [some for some in sets if all(adjacent[pair] for pair in combinations(some, 2))]
    maximal = [sorted(some) for some in cliques if not any(some < other for other in cliques)]
    assert sorted(map(sorted, maximal_cliques(adjacent))) == sorted(maximal)


@pytest.mark.parametrize("seed", range(40))
def test_a_real_plan_keeps_every_row_of_every_case_that_it_falls_in(seed):
    """This reaches sizes and levels that exhaustive search cannot."""
    rng = random.Random(seed)
    instance = random_instance(rng, tasks=8, employees=4)
    settings = random_settings(rng, instance, levels=11, deadline=None, budget=None, **STERN)
    run = solve(instance, "ea", seed=seed, evaluations=20_000, **dict(settings))
    assert run.score.feasible
    project, columns, plan, real = _as_point(instance, settings, run.dedication)

    staffing = root_staffing(project, columns)
    order = root_order(project, columns, staffing.shortest > 0)
    assert initial_rows(order, staffing, 0.0).slack(real.values).min() > -1e-8
    staffing = replace(staffing, fixed_shares=settings.overwork == "penalise")
    noise = np.random.default_rng(seed)
    for _ in range(25):
        first, second = sorted(rng.sample(range(columns.events), 2), key=real.time.__getitem__)
        order = order.assuming(first, second, strictly=real.time[second] - real.time[first] > 1e-9)
        cell = rng.randrange(8), rng.randrange(4)
        staffing = staffing.with_assigned(*cell) if plan[cell] else staffing.with_excluded(*cell)
        steps = round(plan[cell[0]].sum() * 10)
        staffing = staffing.with_steps(cell[0], max(steps - rng.randrange(3), 1), steps)
        assert order.possible
        assert staffing.possible
        elsewhere = Point(columns, real.values * noise.uniform(0, 3, columns.size))
        rows = joined([staffing.rows, violated_rows(order, staffing, elsewhere)])
        assert rows.slack(real.values).min() > -1e-8


def _as_point(instance, settings, dedication):
    problem = Problem(instance, settings)
    project, plan = ScaledProject(problem.arrays), np.array(dedication).T
    columns, allowed, work = Columns(project), problem.arrays.allowed, problem.scratch
    scale = project.workload.sum() / problem.arrays.workload.sum()
    problem.evaluate(dedication)
    given = np.zeros_like(plan)
    for since, until in pairwise(np.unique([0, *work.end])):
        shares = plan * ((work.start <= since) & (until <= work.end))[:, None]
        given += shares / np.maximum(shares.sum(axis=0), 1) * (until - since)
    values = np.zeros(columns.size)
    values[columns.start], values[columns.end] = work.start * scale, work.end * scale
    values[columns.finish] = work.end.max() * scale
    values[columns.work[allowed]] = given[allowed] * scale
    values[columns.share[allowed]], values[columns.mean_share] = plan[allowed], plan.mean(axis=1)
    return project, columns, plan, Point(columns, values)


def test_the_horizon_is_the_duration_of_the_slowest_plan():
    chain = [Task(name="k1", workload=2), Task(name="k2", workload=3, after=["k1"])]
    slow = Team(members=["e"], factor=1.5)
    problem = Problem(Instance(employees=[Employee(name="e", salary=1)], tasks=chain, teams=[slow]))
    project = ScaledProject(problem.arrays)
    slowest = problem.evaluate([[0.1, 0.1]]).duration * project.workload.sum() / 5
    assert slowest < project.horizon < 1.0001 * slowest
