"""Modules under the paths that they had in earlier releases, for imports and for pickles."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "tspmp_core.campaign": "tspmp_core.campaigns.campaign",
    "tspmp_core.study": "tspmp_core.campaigns.study",
    "tspmp_core.solving": "tspmp_core.planning.solving",
    "tspmp_core.tradeoff": "tspmp_core.planning.tradeoff",
    "tspmp_core.advice": "tspmp_core.planning.advice",
    "tspmp_core.generator": "tspmp_core.instances.generator",
    "tspmp_core.overview": "tspmp_core.instances.overview",
    "tspmp_core.public_instances": "tspmp_core.instances.public",
    "tspmp_core.graph": "tspmp_core.model.graph",
    "tspmp_core.jit_cache": "tspmp_core.jit.disk_cache",
    "tspmp_core.jit_calls": "tspmp_core.jit.calls",
    "tspmp_core.pymoo_adapter": "tspmp_core.solvers.pymoo_adapter",
    "tspmp_core.model.campaign": "tspmp_core.campaigns.campaign",
    "tspmp_worker.submission": "tspmp_worker",
}


class _Redirection:
    """Python asks this finder last, so it costs other imports nothing."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def redirect() -> None:
    sys.meta_path.append(_Redirection())
