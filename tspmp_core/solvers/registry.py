"""Finding an algorithm by name, among ours and those of installed packages."""

from contextlib import suppress
from functools import cache

from tspmp_core.errors import Diagnostic, InputError, TspmpError, suggest
from tspmp_core.solvers.base import Solver, SolverSettings
from tspmp_core.solvers.baselines.settings import EaSettings, GaSettings, RandomSettings
from tspmp_core.solvers.hybrid.settings import HybridSettings
from tspmp_core.solvers.pbil.settings import PbilSettings

ENTRY_POINT_GROUP = "tspmp.solvers"

BUILT_IN = {
    "pbil": Solver(PbilSettings, "tspmp_core.solvers.pbil.search:search"),
    "hybrid": Solver(HybridSettings, "tspmp_core.solvers.hybrid.search:search"),
    "ga": Solver(GaSettings, "tspmp_core.solvers.baselines.ga:search"),
    "ea": Solver(EaSettings, "tspmp_core.solvers.baselines.ea:search"),
    "random": Solver(RandomSettings, "tspmp_core.solvers.baselines.sampling:search"),
}


def solver_names() -> list[str]:
    """Every algorithm that is installed here."""
    from importlib.metadata import entry_points

    return list(dict.fromkeys([*BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]))


@cache
def find_solver(name: str) -> Solver:
    """The algorithm called `name`."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        try:
            solver = entry.load()
        except Exception as error:
            raise TspmpError(
                f"algorithm {name!r} ({entry.value}) fails to load: {error}"
            ) from error
        if not isinstance(solver, Solver):
            raise TspmpError(f"algorithm {name!r} ({entry.value}) is not a tspmp_core.Solver")
        return solver
    remedy = f"{suggest(name, solver_names())} A plug-in's package must be installed here."
    raise InputError(Diagnostic(f"unknown algorithm {name!r}", remedy, path=("algorithm",)))


def algorithm_of(settings: SolverSettings) -> str:
    """The name of the algorithm that `settings` are for."""
    kind = type(settings)
    for name, solver in BUILT_IN.items():
        if solver.settings is kind:
            return name
    names = []
    for name in solver_names():
        with suppress(TspmpError):  # A broken plug-in is no obstacle to the others.
            if find_solver(name).settings is kind:
                names.append(name)
    if len(names) != 1:
        cause = f"{kind.__name__} belongs to {' and '.join(names) or 'no installed algorithm'}"
        raise InputError(Diagnostic(cause, "Name the algorithm too.", path=("settings",)))
    return names[0]
