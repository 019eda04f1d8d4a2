"""Filling this machine's cache with every kernel, on all cores."""

import logging
import multiprocessing
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import Any

from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.errors import notify
from tspmp_core.jit.helper import cores
from tspmp_core.planning.solving import Runner, tiny_project, warm_up

_RULES = "penalise", "normalise", "wait"


def _algorithms(names: Iterable[str | None], rules: Iterable[str] = _RULES) -> None:
    for rule in rules:
        for name in names:
            warm_up(name, rule)


def _run(project: dict[str, Any], **settings: object) -> None:
    given = {"algorithm": "hybrid", "evaluations": 200} | settings
    Runner(tiny_project(**project), Configuration.of("any", given)).run(0)


def _pbil() -> None:
    _algorithms(["pbil"])
    warm_up("pbil", model=True)
    warm_up("pbil", tasks=256)  # Large projects have a vector kernel of their own.
    _run({}, algorithm="pbil", overwork="wait", uncertainty=0.1, scenarios=2)
    _run({"max_people": 1}, algorithm="pbil")
    _run({"max_people": 1}, algorithm="pbil", overwork="normalise")


def _hybrid() -> None:
    _algorithms(["hybrid"], _RULES[:2])
    _run({}, uncertainty=0.1, scenarios=2)
    _run({}, uncertainty=0.1, overwork="normalise")


def _waiting() -> None:
    warm_up("hybrid", "wait")
    warm_up("hybrid", "wait", dated=True)
    _run({"due": 9}, overwork="wait", uncertainty=0.1, scenarios=2)
    _run({"max_people": 1}, overwork="wait", cost_weight=0, evaluations=None, time_limit=0.01)


def _others() -> None:
    _algorithms([None, "nsga2", "ga", "ea", "random"])
    warm_up(None, tasks=256)
    for rule in _RULES:
        warm_up(None, rule, model=True)


_PARTS: dict[str, Callable[[], None]] = {
    "hybrid under wait": _waiting,
    "pbil": _pbil,
    "the other algorithms": _others,
    "hybrid": _hybrid,
}
"""They share few kernels but the evaluator. The longest come first."""


def compile_kernels() -> None:
    """A notice tells of each part that is done."""
    warm_up("pbil")
    context = multiprocessing.get_context("spawn")
    workers = min(cores(), len(_PARTS))
    with ProcessPoolExecutor(workers, context, logging.disable) as pool:
        running = {pool.submit(part): name for name, part in _PARTS.items()}
        for done, part in enumerate(as_completed(running), 1):
            part.result()
            notify(f"{done} of {len(running)} parts are ready: {running[part]}.")
    for rule in _RULES:
        warm_up("hybrid", rule, model=True)
