"""`time_limit` as a configuration's key. No test here bounds a measured time from above."""

import threading

import pytest

from support.algorithms import write_search
from tspmp_core import Configuration, InputError, Solver, SolverSettings, generate, solve
from tspmp_core.solvers import registry
from tspmp_core.solvers.registry import BUILT_IN

PROJECT = generate(2, 2)


@pytest.fixture(params=[*BUILT_IN, "file"])
def algorithm(request, tmp_path):
    return str(write_search(tmp_path)) if request.param == "file" else request.param


def test_without_a_budget_only_the_clock_ends_the_search(algorithm):
    usual = solve(PROJECT, algorithm)
    seconds = 3 * usual.seconds + 0.05
    run = solve(PROJECT, algorithm, {"time_limit": seconds})
    assert run.seconds >= seconds  # The default budget would have been spent long before.
    assert (usual.repeatable, run.repeatable) == (True, False)


def test_a_stated_budget_ends_it_sooner_with_the_plan_of_that_budget(algorithm):
    run = solve(PROJECT, algorithm, {"time_limit": 3600, "evaluations": 333})
    assert (run.evaluations, run.repeatable) == (333, False)
    assert run.dedication == solve(PROJECT, algorithm, evaluations=333).dedication


def test_the_clock_ends_a_search_whose_budget_is_too_large(algorithm, monkeypatch):
    asked = []

    class ExpiredTimer(threading.Timer):
        def start(self):
            asked.append(self.interval)
            self.function()

    monkeypatch.setattr(threading, "Timer", ExpiredTimer)
    run = solve(PROJECT, algorithm, {"time_limit": 3600, "evaluations": 10**9})
    assert asked == [3600]
    assert 1 <= run.evaluations < 10**5


@pytest.mark.parametrize(
    ("settings", "evaluations"),
    [({"algorithm": "pbil", "iterations": 3}, 192), ({"algorithm": "ga", "steps": 6}, 70)],
)
def test_iterations_and_steps_are_budgets_too(settings, evaluations):
    assert solve(PROJECT, settings | {"time_limit": 3600}).evaluations == evaluations


def test_the_argument_of_solve_stays_a_cap():
    run = solve(PROJECT, "pbil", time_limit=3600)
    assert (run.evaluations, run.repeatable) == (19_200, True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time_limit": 0}, "time_limit: should be above 0"),
        ({"job_timeout": "1m"}, "job_timeout: should be a number"),
        ({"time_limit": 5, "job_timeout": 5}, "longer than time_limit"),
    ],
)
def test_limits_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Configuration.of("a", settings)


def test_a_released_plug_in_keeps_its_own_time_limit(monkeypatch):
    class OwnSettings(SolverSettings):
        time_limit: int = 0

    def search(problem, settings, seed, stop):
        seen.append((settings.time_limit, settings.evaluations, stop.deadline))
        problem.score_levels(problem.arrays.allowed)

    seen, solver = [], Solver(OwnSettings, search)
    monkeypatch.setattr(
        "tspmp_core.campaigns.configuration.find_solver",
        lambda name: solver if name == "own" else registry.find_solver(name),
    )
    assert solve(PROJECT, "own", {"time_limit": 7}).repeatable
    assert seen == [(7, None, None)]


@pytest.mark.parametrize(
    ("settings", "digest"),
    [
        ({}, "e9bf408de1dde406"),
        ({"algorithm": "hybrid", "evaluations": 500, "deadline": 30}, "4ae9e49c59a3efb6"),
        (
            {"algorithm": "ga", "steps": 9, "teams": [{"members": ["e1"], "factor": 0.5}]},
            "2a1bffe14d4cea1e",
        ),
    ],
)
def test_a_configuration_of_release_0_1_keeps_its_digest(settings, digest):
    assert Configuration.of("a", settings).digest().startswith(digest)
    assert not Configuration.of("a", settings | {"time_limit": 1}).digest().startswith(digest)
