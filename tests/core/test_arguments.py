"""NumPy's numbers and the settings objects mean what Python's numbers and named settings do."""

import numpy as np
import pytest
from pydantic import Field, ValidationError

from tspmp_core import (
    Campaign,
    Configuration,
    EaSettings,
    Employee,
    GaSettings,
    HybridSettings,
    InputError,
    ModelSettings,
    PbilSettings,
    Solver,
    SolverSettings,
    Task,
    Team,
    evaluate,
    front,
    generate,
    lower_bound,
    solve,
    team_campaign,
)
from tspmp_core.solvers import registry

PROJECT = generate(6, 3, seed=2)
MODEL = ModelSettings(teams=[Team(members=["e1", "e2"], factor=0.5)], overwork="normalise")
PBIL = PbilSettings(iterations=5, population=8)


class OwnSettings(SolverSettings):
    tries: int = Field(1, strict=True)
    rates: tuple[float, ...] = ()


def untimed(run):
    return run.model_dump_json(exclude={"seconds"})


def campaign(seeds):
    ways = [Configuration.of("only")]
    return Campaign(name="c", instances=[PROJECT], configurations=ways, seeds=seeds)


def arguments(whole, real):
    """A call of each entry point, with its numbers of these types."""
    sweep = {"learning_rate": real(0.5), "teams": [{"members": ["e1"], "factor": real(2)}]}
    tuning = {"population": whole(8), "learning_rate": real(0.25), "levels": whole(5)}
    skills = whole(1), whole(2)
    return [
        untimed(solve(PROJECT, "pbil", seed=whole(3), time_limit=real(600), **tuning)),
        *map(untimed, front(PROJECT, whole(3), seed=whole(1), evaluations=whole(100))),
        generate(whole(7), whole(3), whole(4), seed=whole(5), task_skills=skills, teams=whole(1)),
        generate(whole(100), arc_density=real(2.5)),
        Configuration.of("c", {"iterations": whole(4)}, sweep).model_dump_json(),
        campaign(whole(3)).model_dump_json(),
        campaign([whole(3), whole(1)]).model_dump_json(),
        team_campaign(PROJECT, [real(0.5)], size=whole(2), seeds=whole(2)).model_dump_json(),
        lower_bound(PROJECT, effort=real(0.5)),
        Employee(name="a", salary=whole(5)),
        Task(name="a", workload=real(1.5)),
        OwnSettings(tries=whole(2), rates=[real(0.5)]),
    ]


@pytest.mark.parametrize(("whole", "real"), [(np.int64, np.float64), (np.uint8, np.float32)])
def test_numpy_scalars_give_what_python_numbers_give(whole, real):
    assert arguments(whole, real) == arguments(int, float)


def test_an_array_is_a_list():
    assert campaign(np.array([4, 2])).seeds == (4, 2)
    assert generate(employee_skills=np.array([1, 2])) == generate(employee_skills=(1, 2))
    assert team_campaign(PROJECT, np.array([0.5, 2])) == team_campaign(PROJECT, [0.5, 2])


@pytest.mark.parametrize(
    "call",
    [
        lambda: solve(PROJECT, seed=np.True_),
        lambda: solve(PROJECT, seed=np.float64(1.5)),
        lambda: solve(PROJECT, deadline=np.True_),
        lambda: generate(np.True_),
        lambda: campaign(np.array([True, False])),
        lambda: campaign(np.array([1, 1])),
        lambda: Employee(name="a", salary=np.True_),
        lambda: OwnSettings(tries=np.True_),
    ],
)
def test_what_python_may_not_pass_numpy_may_not(call):
    with pytest.raises((InputError, ValidationError), match=r"number|integer|listed 2 times"):
        call()


def test_solve_takes_settings_objects():
    named = solve(PROJECT, "pbil", **dict(MODEL), iterations=5, population=8)
    assert named.settings == MODEL
    assert evaluate(PROJECT, named.dedication, named.settings) == named.score
    for run in (
        solve(PROJECT, PBIL, MODEL),
        solve(PROJECT, settings=[MODEL, PBIL]),
        solve(PROJECT, "pbil", MODEL, iterations=5, population=8),
        solve(PROJECT, MODEL, PbilSettings(iterations=99, population=8), iterations=5),
    ):
        assert untimed(run) == untimed(named)
    assert solve(PROJECT, MODEL, evaluations=50).algorithm == "hybrid"
    assert solve(PROJECT, SolverSettings(evaluations=50)).algorithm == "hybrid"


def test_front_and_configurations_take_them_too():
    runs = front(PROJECT, 3, [MODEL, HybridSettings(evaluations=200)])
    named = front(PROJECT, 3, **dict(MODEL), evaluations=200)
    assert [*map(untimed, runs)] == [*map(untimed, named)]
    for run in runs:
        assert (run.settings, run.score) == (MODEL, evaluate(PROJECT, run.dedication, MODEL))
    by_name = Configuration.of("c", {"algorithm": "ga", "steps": 9, **dict(MODEL)})
    assert Configuration.of("c", [GaSettings(steps=9), MODEL]) == by_name
    assert Configuration.of("c", EaSettings()).algorithm == "ea"
    assert team_campaign(PROJECT, settings=HybridSettings()) == team_campaign(PROJECT)


def test_a_plug_in_is_found_by_its_settings(monkeypatch):
    with pytest.raises(InputError, match="OwnSettings belongs to no installed algorithm"):
        solve(PROJECT, OwnSettings())
    solvers = {"own": Solver(OwnSettings, "own:search"), **registry.BUILT_IN}
    monkeypatch.setattr(registry, "solver_names", lambda: list(solvers))
    monkeypatch.setattr(registry, "find_solver", solvers.get)
    assert registry.algorithm_of(OwnSettings()) == "own"


def test_settings_of_the_wrong_kind_are_refused():
    with pytest.raises(InputError, match="settings: ga takes GaSettings, not PbilSettings"):
        solve(PROJECT, "ga", PBIL)
    with pytest.raises(InputError, match="settings: should be a settings object or a dict, not 3"):
        solve(PROJECT, "ga", 3)
