import subprocess
import sys

import pytest

from support.command import tspmp, tspmp_json
from tspmp_core import Employee, Instance, Task, write_instance


@pytest.fixture
def project(tmp_path):
    """e1 is needed on both tasks, so it can give k1 at most 0.9 on the levels."""
    instance = Instance(
        employees=[Employee(name=f"e{i}", salary=1_000, skills=[s]) for i, s in enumerate("ab", 1)],
        tasks=[
            Task(name="k1", workload=9, skills=["a"]),
            Task(name="k2", workload=9, skills=["a", "b"]),
        ],
    )
    write_instance(instance, tmp_path / "project.json")
    return tmp_path / "project.json"


def test_both_bounds_are_printed_and_nothing_else(project):
    done = tspmp("bound", project)
    assert done.stdout.splitlines() == [
        "With shares in steps of 10%, no feasible plan has an objective below 1.01799.",
        "With any shares from 0 to 1, none is below 0.917999.",
        "The objective is 1e-06 × cost + 0.1 × duration.",
    ]
    assert done.stderr == ""


def test_the_models_options_apply(project):
    proof = tspmp_json("bound", project, "--team", "e1=0.5", "--levels", 5, "--budget", 1e6)
    assert proof == {
        "bound": pytest.approx(0.6),
        "any_plan": pytest.approx(0.45),
        "infeasible": None,
    }


def test_a_deadline_that_cannot_be_met_exits_1(project):
    assert "each takes at least 9.99999" in tspmp("bound", project, "--deadline", 8, code=1).stdout
    proof = tspmp_json("bound", project, "--deadline", 9.5, code=1)
    assert (proof["bound"], proof["any_plan"]) == (None, pytest.approx(0.018))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--team", "e3=2"], "unknown employee 'e3'"),
        (["--set", "level=3"], "Did you mean 'levels'?"),
        (["--effort", "nan"], "the effort should be from 0"),
    ],
)
def test_bad_input_exits_2(project, options, message):
    assert message in tspmp("bound", project, *options, code=2).stderr


def test_the_bound_needs_no_compiling(project):
    script = (
        "import sys, tspmp_core as core; core.lower_bound(core.read_instance(sys.argv[1])); "
        "print({'numba', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, project], text=True) == "set()\n"


def test_a_plan_is_called_optimal_only_where_it_meets_the_bound(tmp_path):
    """Half of 9 rounds up to 5, which a plan meets. Half of 12 is 6, but the best is 7.9."""
    people = [Employee(name=name, salary=0) for name in ("Ana", "Ben")]
    settings = {"overwork": "wait", "levels": 2, "cost_weight": 0, "duration_weight": 1}
    for workloads, is_optimal in (((2, 3, 4), True), ((4.1, 4, 3.9), False)):
        tasks = [Task(name=f"k{one}", workload=one, max_people=1) for one in workloads]
        project = Instance(employees=people, tasks=tasks, settings=settings)
        write_instance(project, path := tmp_path / f"{is_optimal}.json")
        printed = tspmp("solve", path, "--evaluations", 500).stdout
        assert ("It is optimal" in printed, "at most" in printed) == (is_optimal, not is_optimal)
