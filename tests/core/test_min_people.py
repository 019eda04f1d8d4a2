"""A task's `min_people`, from its file to every algorithm's plan."""

import numpy as np
import pytest

from tspmp_core import (
    Employee,
    InputError,
    Instance,
    Task,
    best_known,
    evaluate,
    explain,
    read_instance,
    solve,
    write_instance,
)

PEOPLE = [Employee(name=f"e{i}", salary=10**i, skills=["a"] if i < 4 else []) for i in range(5)]
TASKS = [Task(name="review", workload=1, skills=["a"], min_people=3), Task(name="rest", workload=1)]
PROJECT = Instance(name="p", employees=PEOPLE, tasks=TASKS)


@pytest.mark.parametrize("overwork", ["penalise", "normalise", "wait"])
@pytest.mark.parametrize("algorithm", ["hybrid", "pbil", "ga", "ea", "nsga2"])
def test_every_algorithm_keeps_it_although_one_person_would_be_cheapest(algorithm, overwork):
    run = solve(PROJECT, algorithm, overwork=overwork, cost_weight=1, evaluations=4_000)
    assert run.score.feasible
    assert np.count_nonzero(run.plan, axis=0)[0] == 3
    assert evaluate(PROJECT, run.plan) == run.score


def test_too_few_people_are_named():
    plan = explain(PROJECT, [[0.5, 0.5], [1, 0], [0, 0], [0, 0], [0, 0]])
    assert (plan.score.feasible, plan.score.undt) == (False, 1)
    assert [one.message for one in plan.violations] == [
        "review takes 3 people at least, but has 2."
    ]


def test_a_number_that_cannot_be_met_is_refused():
    with pytest.raises(InputError, match="min_people is 3, which is above the max_people of 2"):
        Task.parse({"name": "k", "workload": 1, "min_people": 3, "max_people": 2})
    five = Instance(employees=PEOPLE, tasks=[TASKS[0].model_copy(update={"min_people": 5})])
    with pytest.raises(InputError, match="min_people 5, but only 4 can work on it"):
        solve(five)
    assert solve(five, unskilled="allow", evaluations=500).score.feasible


@pytest.mark.parametrize("name", ["p.toml", "p.json", "p.xlsx", "p"])
def test_files_keep_it(tmp_path, name):
    write_instance(PROJECT, tmp_path / name)
    assert read_instance(tmp_path / name).tasks == PROJECT.tasks


def test_a_conf_file_says_that_it_loses_it_and_a_record_steps_aside(
    tmp_path, caplog, public_instances
):
    public = read_instance(public_instances["inst10-5-10-5.conf"])
    tasks = (public.tasks[0].model_copy(update={"min_people": 2}), *public.tasks[1:])
    changed = public.model_copy(update={"tasks": tasks})
    assert best_known(changed) is None
    write_instance(changed, tmp_path / "p.conf")
    assert "min_people" in caplog.text
