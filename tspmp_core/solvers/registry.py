"""Finding an algorithm by name, among ours and those of installed packages."""

import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from tspmp_core.compat import plug_ins
from tspmp_core.errors import Diagnostic, InputError, TspmpError, suggest
from tspmp_core.solvers.base import ENTRY_POINT_GROUP, FILE, PLUG_IN, Solver, SolverSettings, Traits
from tspmp_core.solvers.baselines.settings import EaSettings, GaSettings, RandomSettings
from tspmp_core.solvers.epsilon.settings import EpsilonSettings
from tspmp_core.solvers.hybrid.settings import HybridSettings
from tspmp_core.solvers.nsga2.settings import Nsga2Settings
from tspmp_core.solvers.pbil.settings import PbilSettings
from tspmp_core.text import is_algorithm_file


def _ours(
    settings: type[SolverSettings], module: str, keep_front: bool = False, **traits: bool
) -> Solver:
    own = Traits(trusted=True, tracked=keep_front, **traits)
    return Solver(
        settings, f"tspmp_core.solvers.{module}:search", keep_front=keep_front, traits=own
    )


_OURS = {
    "pbil": _ours(PbilSettings, "pbil.search"),
    "hybrid": _ours(HybridSettings, "hybrid.search", routes=True),
    "ga": _ours(GaSettings, "baselines.ga", scores_singly=True),
    "ea": _ours(EaSettings, "baselines.ea", scores_singly=True),
    "random": _ours(RandomSettings, "baselines.sampling", scores_singly=True),
    "nsga2": _ours(Nsga2Settings, "nsga2.search", keep_front=True),
    # It runs hybrid, so its revision rises with hybrid's.
    "epsilon": _ours(EpsilonSettings, "epsilon.search", keep_front=True, routes=True),
}


class _BuiltIn(Mapping[str, Solver]):
    """Our algorithms, but for those whose name a plug-in has."""

    def __getitem__(self, name: str) -> Solver:
        if plug_ins.keeps_name(name):
            raise KeyError(name)
        return _OURS[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name in _OURS if name in self)

    def __len__(self) -> int:
        return sum(name in self for name in _OURS)


BUILT_IN = _BuiltIn()


def traits_of(algorithm: str) -> Traits:
    """The traits of an algorithm by its name alone. This loads no code."""
    if solver := BUILT_IN.get(algorithm):
        return solver.traits
    return FILE if is_algorithm_file(algorithm) else PLUG_IN


def solver_names() -> list[str]:
    """Every algorithm that is installed here."""
    from importlib.metadata import entry_points

    return list(dict.fromkeys([*BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]))


@cache
def find_solver(name: str) -> Solver:
    """The algorithm called `name`."""
    if ours := BUILT_IN.get(name):
        return ours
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
        plug_ins.tell_of_kept_name(name, entry.value)
        return replace(solver, digest=_source_digest(entry.module, solver), traits=PLUG_IN)
    remedy = (
        f"{suggest(name, solver_names())} A plug-in's package must be installed here, and a "
        "file's name must end in .py."
    )
    raise InputError(Diagnostic(f"unknown algorithm {name!r}", remedy, path=("algorithm",)))


def _source_digest(module: str, solver: Solver) -> str:
    """A digest of the Python files in the packages that a plug-in's parts come from."""
    search = solver.search
    searching = search.partition(":")[0] if isinstance(search, str) else type(search).__module__
    modules = {module, solver.settings.__module__, getattr(search, "__module__", searching)}
    digest = hashlib.sha256()
    for name, path in sorted({one for module in modules for one in _source_files(module)}):
        content = path.read_bytes().replace(b"\r\n", b"\n")  # As a checkout on Windows may have.
        digest.update(f"{name} {len(content)} ".encode() + content)
    return digest.hexdigest()


def _source_files(module: str) -> Iterator[tuple[str, Path]]:
    """The files of the outermost package around `module`, or of that module if it stands alone."""
    steps = module.split(".")
    if steps[0] in ("tspmp_core", "__main__", *sys.stdlib_module_names):
        return
    for depth in range(1, len(steps) + 1):
        spec = find_spec(name := ".".join(steps[:depth]))
        if spec and spec.origin:  # Namespace packages, which others share, have none.
            origin = Path(spec.origin)
            files = origin.parent.rglob("*.py") if spec.submodule_search_locations else [origin]
            yield from ((f"{name}/{f.relative_to(origin.parent)}", f) for f in files if f.is_file())
            return


def algorithm_of(settings: SolverSettings) -> str:
    """The name of the algorithm that `settings` are for."""
    kind = type(settings)
    for name, solver in _OURS.items():
        if solver.settings is kind and name in BUILT_IN:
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
