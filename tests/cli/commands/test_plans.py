import json
import os
import signal
import subprocess
import time
from functools import partial

import psutil
import pytest

from support.command import ROOT, TSPMP, tspmp, tspmp_json

PROJECT = ROOT / "examples" / "project.toml"
SCORE = [
    "feasible",
    "objective",
    "fitness",
    "duration",
    "cost",
    "overwork",
    "undt",
    "reqsk",
    "notwork",
]
QUICK = ["--algorithm", "pbil", "--no-bound"]


@pytest.fixture
def parallel(tmp_path):
    """Three tasks that run at once, and one person who can do them."""
    path = tmp_path / "parallel.json"
    employees = [
        {"name": "[red]Zoë", "salary": 1000, "skills": ["code"]},
        {"name": "Bo", "salary": 1000, "skills": ["sell"]},
    ]
    tasks = [{"name": name, "workload": 2, "skills": ["code"]} for name in "abc"]
    path.write_text(json.dumps({"employees": employees, "tasks": tasks}))
    return path


def test_what_solve_prints_is_a_plan_file_with_the_same_score(tmp_path):
    solved = tspmp_json("solve", PROJECT, "--team", "Ana,Ben=0.5", "--evaluations", 50_000)
    assert solved["feasible"]
    assert solved["gap"] == pytest.approx(solved["objective"] / solved["bound"] - 1)
    (tmp_path / "plan.json").write_text(json.dumps(solved))
    scored = tspmp_json("evaluate", PROJECT, tmp_path / "plan.json")
    assert [scored[key] for key in SCORE] == [solved[key] for key in SCORE]
    slower = tspmp_json("evaluate", PROJECT, tmp_path / "plan.json", "--team", "Ana,Ben=2")
    assert slower["duration"] > solved["duration"]


def test_evaluate_says_which_rule_is_broken_where(parallel, tmp_path):
    (tmp_path / "plan.json").write_text('{"dedication": [[1, 0.5, 0], [0, 0.5, 0]]}')
    text = tspmp("evaluate", parallel, tmp_path / "plan.json").stdout
    assert text.startswith("Infeasible plan, not usable")
    assert "[red]Zoë 50%, Bo 50%" in text
    assert "\n  Bo is on b with none of its skills." in text
    assert "\n  Nobody is on c." in text
    assert "\n  [red]Zoë works 150% from 0 to 2, on a, b." in text


def test_no_feasible_plan_exits_1_with_advice(parallel):
    done = tspmp("solve", parallel, "--levels", 3, "--evaluations", 5000, code=1)
    assert "not usable" in done.stdout
    assert "normalise" in done.stderr
    thirds = tspmp_json("solve", parallel, "--levels", 4, "--evaluations", 5000)
    assert thirds["duration"] == pytest.approx(6)


def test_a_terminal_without_unicode(parallel):
    done = tspmp("solve", parallel, *QUICK, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "[red]Zo" in done.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--team", "Ana,Benn=0.5"], "unknown employee 'Benn'. Did you mean 'Ben'?"),
        (["--team", "Ana=0.5@lunch"], "unknown task 'lunch'"),
        (["--team", "Ana=2", "--team", "Ana,Ben=0"], "--team Ana,Ben=0, factor: should be"),
        (["--team", "Ana,Ben"], "--team Ana,Ben: no factor"),
        (["--set", "iteration=5"], "Did you mean 'iterations'?"),
        (["--set", "seed=5"], "unknown key 'seed'"),
        (["--deadline", "nan"], "deadline"),
        (["--time-limit", "0"], "time limit"),
        (["--seed", "-1"], "seed"),
        (["--output", "plan.docx"], "plan.docx"),
    ],
)
def test_bad_options_exit_2(flags, message, tmp_path):
    done = tspmp("solve", PROJECT, *QUICK, *flags, code=2, cwd=tmp_path)
    assert message in done.stderr


def test_a_time_limit_ends_the_search():
    run = tspmp_json("solve", PROJECT, *QUICK, "--evaluations", 10**12, "--time-limit", 0.3)
    assert 0 < run["evaluations"] < 10**12


def test_ctrl_c_prints_the_best_so_far():
    command = [*TSPMP, "solve", PROJECT, "--evaluations", str(10**12), "--format", "json"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A shell's `&` ignores it.
    with psutil.Popen(
        command, stdout=subprocess.PIPE, env=environment, preexec_fn=heed_ctrl_c
    ) as process:
        try:
            # The search has a thread of its own.
            while sum(t.user_time for t in process.threads() if t.id != process.pid) < 0.3:
                assert process.poll() is None
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            printed, _ = process.communicate(timeout=30)
        finally:
            if process.poll() is None:
                process.kill()
    assert process.returncode == 130
    assert json.loads(printed)["feasible"]
