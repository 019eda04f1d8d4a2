"""An algorithm in a Python file, or in a function of this process."""

from dataclasses import replace
from pathlib import Path

from tspmp_core.errors import TspmpError
from tspmp_core.solvers.base import FILE, Solver
from tspmp_core.solvers.file_interface import solver_in
from tspmp_core.usercode.loading import Code, loaded, run_file

_solvers: dict[str, Solver] = {}


def load_file(name: str, folder: Path) -> Solver:
    """The algorithm in the file `name`, from `folder`, as the file is now."""
    return solver_of(name, run_file(name, folder, "algorithm"))


def solver_of(name: str, code: Code) -> Solver:
    if code.digest not in _solvers:
        _solvers[code.digest] = replace(solver_in(code, name), digest=code.digest, traits=FILE)
    return _solvers[code.digest]


def loaded_solver(name: str, digest: str | None) -> Solver:
    """The solver of a file that this process has loaded."""
    if not (code := loaded(digest)):
        raise TspmpError(
            f"this version of {name!r} has not been read from a file here, and code that was "
            "only stored is never run. Read the campaign from its file."
        )
    return solver_of(name, code)
