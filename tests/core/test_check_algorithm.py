"""Each check of the conformance suite catches a file that breaks its promise."""

from contextlib import nullcontext
from pathlib import Path

import pytest

from support.algorithms import BODY_LINE, FOREVER, write_search
from support.servers import eventually, has_ended
from tspmp_core import AlgorithmCheck, InputError, check_algorithm, check_file
from tspmp_core.conformance import promises
from tspmp_core.conformance.findings import FULL_BUDGET, Progress
from tspmp_core.conformance.trial import Trial

LINE = f"line {BODY_LINE}"
ONE = "plan = draw(1)[0]; score = problem.score_levels(plan)\n"
SETTINGS = "class Settings(SolverSettings):\n    "


@pytest.fixture
def examine(tmp_path, monkeypatch):
    """The checks that need no process of their own, made in this one."""
    monkeypatch.setattr(promises, "_RUN_SECONDS", 60)

    def check(body=FOREVER, top=""):
        progress = Progress(AlgorithmCheck(str(write_search(tmp_path, body, top))))
        promises.examine(Trial(progress, {}, lambda _: nullcontext()))
        return progress.check

    return check


@pytest.mark.parametrize(
    ("body", "place", "cause"),
    [
        (f"{{}}['weight']\n{FOREVER}", LINE, "KeyError: 'weight' (on 12 tasks × 6 employees"),
        (f"rng.integers(1, len(allowed))\n{FOREVER}", LINE, "(on 1 task × 4 employees"),
        (f"sys.exit()\n{FOREVER}", LINE, "called exit()"),
        ("problem.score_many(draw(9) / 10)", LINE, "look like shares"),
        (f"problem.arrays.salary.sort()\n{FOREVER}", LINE, "changes problem.arrays.salary"),
        (f"{ONE}allowed[0] = 0", f"line {BODY_LINE + 1}", "changes problem.arrays.allowed"),
        (f"rng = np.random.default_rng(42)\n{FOREVER}", "", "every seed gives the same run"),
        (f"{ONE}return Search(plan, 64)", "", "its budget (64 evaluations of 1)"),
        ("while not stop.requested: problem.score_many(draw(9))", "", "stop before it began"),
        (f"{ONE}return Search(plan, 1, [(1, 1e9, 0), (1, 2e9, 0)])", "", "is no improvement"),
        (f"{ONE}return Search(plan, 1, [(2, score.value, score.feasible)])", "", "do not rise"),
        (f"{ONE}return Search(plan, 1, [(1, 1e9, score.feasible)])", "", "does not end at"),
        (f"{ONE}return Search(plan + 1, 1)", "", "returned no valid plan"),
    ],
)
def test_a_broken_promise_is_reported_once_with_its_line(examine, body, place, cause):
    (problem,) = examine(body).problems
    assert (Path(problem.source).name, problem.place) == ("mine.py", place)
    assert cause in problem.cause


@pytest.mark.parametrize(("estimate", "cause"), [("0", "seconds at 0"), ("1 / 0", "ZeroDivision")])
def test_an_unsound_estimate_is_reported(examine, estimate, cause):
    (problem,) = examine(top=f"{SETTINGS}def seconds(self, *_): return {estimate}").problems
    assert cause in problem.cause


@pytest.mark.parametrize(
    ("body", "note"),
    [
        ("problem.score_many(rng.integers(0, 11, (64, *allowed.shape)) * allowed)", "11 levels"),
        (f"np.random.RandomState(seed)\n{FOREVER}", "the largest seeds"),
    ],
)
def test_a_loud_failure_under_unusual_settings_is_only_a_note(examine, body, note):
    check = examine(body)
    assert check.problems == []
    (found,) = check.notes
    assert note in found
    assert LINE in found


def test_a_slow_algorithm_gets_a_smaller_budget(examine, monkeypatch):
    monkeypatch.setattr(promises, "_RUN_SECONDS", 0.02)
    check = examine("while True: problem.score_many(draw(1)); time.sleep(0.001)")
    assert check.problems == []
    assert 1 <= check.evaluations < FULL_BUDGET


@pytest.mark.parametrize(
    ("first", "place", "cause"),
    [
        ("rng = np.random.default_rng()", f"probably {LINE}", "the same seed gives different"),
        ("draw(ord(list({*'abcdefghijklmnop'})[0]))", "", "the same seed gives different"),
        ("global N; N = N or len(allowed); draw(N)", f"probably {LINE}", "the runs before it"),
        ("problem.n = getattr(problem, 'n', 0) + 1; draw(problem.n)", "", "the runs before it"),
    ],
)
def test_a_run_that_the_seed_does_not_fix_is_caught(tmp_path, first, place, cause):
    (problem,) = check_file(write_search(tmp_path, f"{first}\n{FOREVER}", "N = 0")).problems
    assert problem.place == place
    assert cause in problem.cause


def test_a_search_that_ignores_the_stop_is_ended_with_its_children(tmp_path):
    body = (
        "while settings.evaluations > 10**6: pass\n"
        f"child = CHILD.pop()() if CHILD else None\n{FOREVER}"
    )
    start = f"open({str(tmp_path / 'pid')!r}, 'w').write(str(Popen(['sleep', '300']).pid))"
    top = f"from subprocess import Popen\nCHILD = [lambda: {start}]"
    (problem,) = check_algorithm(write_search(tmp_path, body, top), patience=3).problems
    assert problem.place == LINE
    assert "asked to stop before it began, did not end within 3 s" in problem.cause
    eventually(lambda: has_ended(int((tmp_path / "pid").read_text())))


def test_a_crash_names_its_line(tmp_path):
    path = write_search(tmp_path, "import ctypes; ctypes.string_at(0)")
    (problem,) = check_algorithm(path).problems
    assert problem.place == LINE
    assert "the process died (signal 11" in problem.cause


def test_a_file_that_never_finishes_loading_has_no_content(tmp_path):
    checked = check_file(write_search(tmp_path, top="time.sleep(300)"), patience=1)
    assert checked.content is None
    assert f"line {BODY_LINE + 2}: the import of its code did not end" in str(checked.problems[0])
    with pytest.raises(InputError, match="patience"):
        check_algorithm("pbil", patience=0)
