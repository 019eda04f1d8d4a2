"""Checking an algorithm in processes of its own, so that the check ends whatever it does."""

import ast
import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from tspmp_core import limits
from tspmp_core.conformance.findings import AlgorithmCheck, Progress
from tspmp_core.errors import Diagnostic, InputError

PATIENCE = 10.0

_CHILD = (
    "import sys; sys.path[:] = sys.argv[2:]; import pathlib, tspmp_core.conformance.child as c; "
    "c.main(pathlib.Path(sys.argv[1]))"
)
_UNSEEDED = re.compile(
    r"(.*\.)?(default_rng|RandomState|Random|seed)\((None)?\)"
    r"|((np|numpy)\.)?random\.(?!default_rng|seed|[A-Z])\w+\(.*"
)


def check_algorithm(
    algorithm: str | os.PathLike[str],
    settings: Mapping[str, Any] | None = None,
    *,
    patience: float = PATIENCE,
) -> AlgorithmCheck:
    """Run an algorithm on small projects, and report each promise that it breaks.

    It runs in other processes, which are ended with their children. What it prints is dropped.

    Args:
        algorithm: Its file, or the name of an installed one. A model file is tried as a model.
        settings: Its own settings, where their defaults are not to be used.
        patience: The seconds after which loading it, or one short run, counts as endless.

    Returns:
        What was found. Even a file that is missing or does not load is listed under `problems`.

    Raises:
        InputError: If `patience` is out of range.
    """
    if not 0 < patience <= limits.SECONDS:
        raise InputError(f"the patience should be above 0 seconds and finite, not {patience}")
    given = dict(settings or {})
    check = AlgorithmCheck(os.fspath(algorithm), is_model=_is_model(Path(algorithm)))
    first = _run("examine", Progress(check), given, patience, 1)
    check = first.check
    if first.doing or not first.working:
        return check
    second = _run("repeat", first, given, patience, 2)
    check.runs, check.problems = second.check.runs, second.check.problems
    if not second.doing and second.fingerprints != first.fingerprints:
        # The same runs in the same order tell chance from memory.
        third = _run("repeat", second, given, patience, 3)
        check.runs = third.check.runs
        check.problems.append(_not_fixed_by_seed(first, third.fingerprints == second.fingerprints))
    return check


def _is_model(path: Path) -> bool:
    """Whether the file defines or imports `factors` or `measures`, and no `search`."""
    names: set[str | None] = set()
    with suppress(OSError, SyntaxError, ValueError, RecursionError):
        names = {getattr(node, "name", None) for node in ast.walk(ast.parse(path.read_bytes()))}
    return "search" not in names and bool(names & {"factors", "measures"})


def _run(
    task: str, start: Progress, settings: dict[str, Any], patience: float, hash_seed: int
) -> Progress:
    """Do a task of `promises` in a new process. With another `hash_seed`, sets change order."""
    progress = deepcopy(start)
    progress.doing = "its start"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "request").write_bytes(pickle.dumps((task, progress, settings, patience)))
        with (folder / "errors").open("wb") as errors:
            child = subprocess.Popen(
                [sys.executable, "-c", _CHILD, name, *sys.path],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                env=os.environ | {"PYTHONHASHSEED": str(hash_seed)},
                start_new_session=True,
            )
        try:
            child.wait()
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)
            child.wait()
        with suppress(FileNotFoundError):
            progress = pickle.loads((folder / "progress").read_bytes())
        if progress.doing:
            progress.check.problems.append(_early_end(progress, folder, child.returncode, patience))
    return progress


def _early_end(progress: Progress, folder: Path, code: int, patience: float) -> Diagnostic:
    """Why a process did not finish, with the line that it was at."""
    traceback = _end_of(folder / "traceback")
    file = re.escape(progress.file) if progress.file else r'[^"]*tspmp_algorithm_[^"]*'
    found = re.search(rf'File "{file}", line (\d+)', traceback)
    remedy = "The remaining checks were left out."
    if traceback.startswith("Timeout"):
        cause = f"{progress.doing}, did not end within {patience:g} s"
        remedy = (
            "Let SearchEnded pass, which a bare `except:` does not, and look at stop.requested in "
            f"loops that score nothing. If it is only slow, raise --patience. {remedy}"
        )
        if progress.check.is_model:
            cause = f"{progress.doing} did not end within {patience:g} s"
            remedy = "If it is only slow, raise --patience."
        elif not progress.file:
            cause = f"{progress.doing} did not end within {patience:g} s"
            remedy = "Move the work into search. If it is only slow, raise --patience."
    else:
        how = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
        last = _end_of(folder / "errors").strip().rpartition("\n")[2]
        cause = f"the process died ({how}) during {progress.doing}"
        if last:
            cause += f". Its last output: {last:.200}"
    return Diagnostic(cause, remedy, progress.check.algorithm, f"line {found[1]}" if found else "")


def _end_of(path: Path) -> str:
    with suppress(FileNotFoundError), path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 2**20))
        return file.read().decode(errors="replace")
    return ""


def _not_fixed_by_seed(progress: Progress, is_memory: bool) -> Diagnostic:
    """The fault, at the line that is its likely cause if the source shows one."""
    nodes: list[ast.AST] = []
    with suppress(OSError, SyntaxError, ValueError):
        nodes = list(ast.walk(ast.parse(Path(progress.file).read_bytes())))
    if is_memory:
        cause = "a run depends on the runs before it, and so on which worker gets the job"
        remedy = "Keep nothing between calls of search: not in globals, defaults or `problem`."
        lines = [node.lineno for node in nodes if isinstance(node, ast.Global)]
    else:
        cause = "the same seed gives different runs"
        remedy = (
            "Draw all random numbers from np.random.default_rng(seed), and depend on neither the "
            "clock nor the order of a set."
        )
        calls = (node for node in nodes if isinstance(node, ast.Call))
        lines = [call.lineno for call in calls if _UNSEEDED.fullmatch(ast.unparse(call))]
    place = f"probably line {min(lines)}" if lines else ""
    return Diagnostic(cause, remedy, progress.check.algorithm, place)
