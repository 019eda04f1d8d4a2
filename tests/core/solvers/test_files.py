"""An algorithm in one file, as `solve` and campaigns load and run it."""

import hashlib
import runpy
import sys

import numpy as np
import pytest

from support.algorithms import BODY_LINE, FOREVER, write_search
from tspmp_core import (
    Configuration,
    InputError,
    PbilSettings,
    TspmpError,
    evaluate,
    front,
    generate,
    read_campaign,
    solve,
    team_campaign,
    write_instance,
)
from tspmp_core.planning.solving import Runner
from tspmp_core.solvers.registry import find_solver
from tspmp_core.usercode.tracebacks import describe_error

PROJECT = generate(6, 4)
TOP_LINE = BODY_LINE + 2
SETTINGS = "class Settings(SolverSettings):\n    "
ONE = "plan = allowed.astype(np.uint8); problem.score_levels(plan)\n"


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("top", "line", "cause"),
    [
        ("x = (", TOP_LINE, "SyntaxError"),
        (
            "import no_such_package",
            TOP_LINE,
            "No module named 'no_such_package'. If no_such_package is a file of yours",
        ),
        ("def f():\n    1 / 0\nf()", TOP_LINE + 1, "ZeroDivisionError"),
        ("sys.exit(3)", TOP_LINE, "SystemExit: 3"),
        ("REVISION = '2'", TOP_LINE, "REVISION should be a whole number"),
        ("class Settings: pass", TOP_LINE, "class Settings(SolverSettings)"),
        (SETTINGS + "size = 4", TOP_LINE, "require a type annotation"),
        (SETTINGS + "size: int = 0.5", TOP_LINE + 1, "the default of size should be"),
        (SETTINGS + "budget: int = 9", TOP_LINE + 1, "its own use for the name 'budget'"),
        (SETTINGS + "weights: np.ndarray = None", TOP_LINE, "no plain data"),
    ],
)
def test_a_file_that_does_not_load_names_its_line(tmp_path, top, line, cause):
    write_search(tmp_path, top=top)
    with pytest.raises(InputError) as raised:
        solve(PROJECT, "mine.py")
    assert str(raised.value).startswith(f"mine.py, line {line}: ")
    assert cause in str(raised.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def find(): pass", "mine.py: has no search function"),
        ("\ndef search(problem, seed): pass", "mine.py, line 2: search should take four"),
        ("#" * (2**20 + 1), "larger than the limit of 1 MiB"),
    ],
    ids=["no search", "arguments", "size"],
)
def test_a_file_that_is_no_algorithm_is_refused(tmp_path, text, message):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=message):
        solve(PROJECT, "mine.py")
    with pytest.raises(InputError, match=r"Did you mean 'mine\.py'"):
        solve(PROJECT, "mien.py")


@pytest.mark.parametrize("setting", ["x: float | None = float('inf')", "x: object = len"])
def test_a_setting_that_would_change_on_its_way_to_a_worker_is_refused(tmp_path, setting):
    with pytest.raises(InputError, match=r"x: .* cannot be stored"):
        solve(PROJECT, write_search(tmp_path, top=SETTINGS + setting))


@pytest.mark.parametrize("scoring", ["score_many(draw(50))", "score_levels(draw(1)[0])"])
@pytest.mark.parametrize("budget", [1, 49, 101, None])
def test_the_budget_is_spent_exactly_and_is_pbil_s_by_default(tmp_path, scoring, budget):
    body = f"while True:\n    try: problem.{scoring}\n    except Exception: pass"
    run = solve(PROJECT, write_search(tmp_path, body), evaluations=budget)
    assert run.evaluations == (budget or PbilSettings().samples) == (budget or 19_200)
    assert run.score == evaluate(PROJECT, run.dedication)
    assert run.curve[-1].value == pytest.approx(1 / run.score.fitness)


def test_a_returned_plan_counts_instead_of_the_best_and_is_scored_again(tmp_path):
    body = f"{ONE}problem.score_many(draw(9))\nreturn Search(0 * plan, 1)"
    run = solve(PROJECT, write_search(tmp_path, body))
    assert not np.any(run.dedication)
    assert (run.score.undt, run.evaluations, run.curve) == (6, 10, ())
    listed = solve(PROJECT, write_search(tmp_path, f"{ONE}return Search(plan, 5, [(1, 2.5, 1)])"))
    assert (listed.evaluations, listed.curve) == (5, ((1, 2.5, True),))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("pass", "scored no valid plan"),
        (f"{ONE}return plan", "returned ndarray"),
        (f"{ONE}return Search(plan.T, 1)", "returned no valid plan"),
        (f"{ONE}return Search(plan * 11, 1)", "returned no valid plan"),
        (f"{ONE}return Search(plan, None)", "returned no valid Search"),
        (f"{ONE}return Search(plan, 1, np.ones(4))", "returned no valid Search"),
    ],
)
def test_a_run_without_a_valid_result_says_what_is_needed(tmp_path, body, message):
    with pytest.raises(TspmpError, match=message):
        solve(PROJECT, write_search(tmp_path, body))


@pytest.mark.parametrize("body", ["np.ones(2) + np.ones(3)", "draw(-1)", "sys.exit()"])
def test_a_failure_is_placed_at_the_file_s_own_line(tmp_path, body):
    write_search(tmp_path, body)
    with pytest.raises((ValueError, RuntimeError)) as raised:
        solve(PROJECT, "mine.py")
    described = describe_error(raised.value)
    assert described.place == f"mine.py, line {BODY_LINE - ('draw' in body)}"
    assert body in described.traceback
    assert "tspmp_core" not in described.traceback


def test_changed_arrays_fail_the_run_and_spoil_no_other(tmp_path):
    path = write_search(tmp_path, f"if seed: problem.arrays.workload[:] /= 10\n{FOREVER}")
    runner = Runner(PROJECT, Configuration.of("a", {"algorithm": path, "evaluations": 99}))
    with pytest.raises(TspmpError, match=r"changed problem\.arrays\.workload"):
        runner.run(1)
    run = runner.result(0, runner.run(0))
    assert run.score == evaluate(PROJECT, run.dedication)


@pytest.mark.parametrize(
    ("top", "revision"),
    [("", 1), ("REVISION = 4", 4), ("SOLVER = Solver(SolverSettings, search, 5); del search", 5)],
)
def test_a_run_records_the_revision_and_the_digest(tmp_path, top, revision):
    path = write_search(tmp_path, top=top)
    run = solve(PROJECT, path, evaluations=1)
    assert run.revision == revision
    assert run.code_digest == hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_configuration_keeps_the_code_that_it_was_made_with(tmp_path):
    write_search(tmp_path, top="REVISION = 11")
    old = Configuration.of("a", {"algorithm": "mine.py"})
    write_search(tmp_path, top="REVISION = 12")
    new = Configuration.of("a", {"algorithm": "mine.py"})
    assert (old.solver().revision, new.solver().revision) == (11, 12)
    assert old.digest() != new.digest()
    with pytest.raises(TspmpError, match="only stored is never run"):
        new.model_copy(update={"code_digest": "0" * 64}).solver()


def test_a_script_may_pass_the_settings_that_it_imported_from_the_file(tmp_path):
    path = write_search(
        tmp_path, "problem.score_many(draw(settings.size))", SETTINGS + "size: int = 3"
    )
    assert solve(PROJECT, path, runpy.run_path(path)["Settings"](size=7)).evaluations == 7
    with pytest.raises(InputError, match="takes Settings, not PbilSettings"):
        solve(PROJECT, path, PbilSettings())


def test_a_campaign_sweeps_files_from_its_own_folder(tmp_path):
    (ideas := tmp_path / "study" / "ideas").mkdir(parents=True)
    write_search(ideas, top=SETTINGS + "size: int = 3", name="a.py")
    write_search(tmp_path, name="b.py")
    write_instance(PROJECT, ideas.parent / "p.json")
    (file := ideas.parent / "c.toml").write_text(
        'instances = ["p.json"]\nseeds = 1\n[[configurations]]\nname = "x"\n'
        'sweep = { algorithm = ["ideas/a.py", "../b.py", "pbil"], size = [1, 2] }\n'
    )
    found = read_campaign(file).configurations
    assert [(one.name, one.settings.get("size")) for one in found] == [
        ("x:algorithm=ideas/a.py,size=1", 1),
        ("x:algorithm=ideas/a.py,size=2", 2),
        ("x:algorithm=../b.py", None),
        ("x:algorithm=pbil", None),
    ]
    file.write_text(file.read_text().replace("../b.py", "b.py"))
    with pytest.raises(InputError, match=r"c\.toml, line 5 .*cannot read .*study/b\.py"):
        read_campaign(file)


def test_fronts_and_teams_take_a_file(tmp_path):
    path = write_search(tmp_path, top=SETTINGS + "seed: int = 0")  # Also an argument of `solve`.
    settings = {"algorithm": path, "overwork": "normalise", "evaluations": 99, "seed": 3}
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert {run.code_digest for run in front(PROJECT, 3, settings)} == {digest}
    campaign = team_campaign(PROJECT, settings=settings)
    assert {one.code_digest for one in campaign.configurations} == {digest}


def test_numba_can_cache_a_function_of_the_file(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    top = f"import numba  # {tmp_path}\n@numba.njit(cache=True)\ndef twice(n): return 2 * n"
    path = write_search(tmp_path, "problem.score_many(draw(twice(4)))", top)
    assert solve(PROJECT, path).evaluations == 8
    twice = Configuration.of("a", {"algorithm": path}).solver().load().__globals__["twice"]
    assert twice._cache.load_overload(twice.signatures[0], twice.targetctx)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_other_processes_can_run_a_function_of_the_file(tmp_path, method):
    body = (
        f"with multiprocessing.get_context({method!r}).Pool(1) as pool:\n"
        "    problem.score_many(draw(pool.apply(twice, [4])))"
    )
    path = write_search(tmp_path, body, "import multiprocessing\ndef twice(n): return 2 * n")
    assert solve(PROJECT, path).evaluations == 8


def test_a_plug_in_s_digest_covers_its_whole_package_and_nothing_else(tmp_path, monkeypatch):
    (package := tmp_path / "digested").mkdir()
    (info := tmp_path / "digested-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: digested\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[tspmp.solvers]\ndigested = digested:SOLVER\n")
    write_search(package, top="SOLVER = Solver(SolverSettings, search)", name="__init__.py")
    monkeypatch.syspath_prepend(tmp_path)

    def digest_after(file, content):
        file.write_bytes(content)
        find_solver.cache_clear()
        try:
            return Configuration.of("a", {"algorithm": "digested"}).code_digest
        finally:
            find_solver.cache_clear()
            del sys.modules["digested"]

    first = digest_after(package / "moves.py", b"STEP = 1\n")
    assert first == digest_after(package / "moves.py", b"STEP = 1\r\n")
    assert first == digest_after(package / "table.csv", b"1,2")
    assert first == digest_after(tmp_path / "neighbour.py", b"")
    assert first != digest_after(package / "moves.py", b"STEP = 2\n")
