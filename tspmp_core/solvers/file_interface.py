"""What an algorithm file must define, and the faults of one that does not."""

import inspect
from collections.abc import Iterator

from tspmp_core.errors import Diagnostic, refuse
from tspmp_core.model.settings import ModelSettings
from tspmp_core.solvers.base import Solver, SolverSettings
from tspmp_core.usercode.loading import Code
from tspmp_core.usercode.settings import settings_faults

_SIGNATURE = "Write `def search(problem, settings, seed, stop)`."
_TAKEN = {"name", "algorithm", "sweep", "seconds", "memory", *ModelSettings.model_fields} - {
    "model"
}


def solver_in(code: Code, file: str) -> Solver:
    """The algorithm that a `file` has defined."""
    names = code.names
    solver = names.get("SOLVER")
    if not isinstance(solver, Solver):  # With one, it is the module of a plug-in.
        settings = names.get("Settings", SolverSettings)
        solver = Solver(settings, names.get("search", ""), names.get("REVISION", 1))
    refuse(
        Diagnostic(cause, remedy, file, code.line_of(name))
        for name, cause, remedy in _faults(solver)
    )
    return solver


def _faults(solver: Solver) -> Iterator[tuple[str, str, str]]:
    """The name that each fault is about, its cause and its remedy."""
    if callable(solver.search):
        try:
            inspect.signature(solver.search).bind(*range(4))
        except TypeError:
            yield "search", "search should take four arguments", _SIGNATURE
    elif not (isinstance(solver.search, str) and ":" in solver.search):
        yield "search", "has no search function", _SIGNATURE
    if type(solver.revision) is not int or not 0 <= solver.revision <= 10**9:
        yield "REVISION", f"REVISION should be a whole number, not {solver.revision!r:.60}", ""
    yield from settings_faults(solver.settings, SolverSettings, _TAKEN)
