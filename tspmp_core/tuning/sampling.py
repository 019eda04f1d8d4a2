"""Proposing candidates with one of Optuna's samplers."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from tspmp_core.errors import TspmpError
from tspmp_core.tuning.definition import Values
from tspmp_core.tuning.space import Dimension, Range, is_ordered


def require_optuna() -> ModuleType:
    """Import Optuna, or say how to install it."""
    try:
        import optuna
    except ImportError:
        raise TspmpError("tuning needs Optuna. Install it: pip install optuna") from None
    return optuna


def proposals(
    space: Mapping[str, Dimension], sampler: str, seed: int, ranking: Sequence[Values]
) -> Iterator[Values]:
    """Candidates without end, drawn in the light of a `ranking` of earlier ones, the best first.

    Ranks shift as candidates join and advance, and Optuna cannot revise a trial's value. So each
    call has a study of its own, and the proposals follow from the arguments alone.
    """
    optuna = require_optuna()
    space = {key: _in_order(space[key]) for key in sorted(space)}
    distributions = {key: _distribution(optuna.distributions, space[key]) for key in space}
    with _quietly(optuna):
        if sampler == "tpe":
            chosen = optuna.samplers.TPESampler(seed=seed, multivariate=True, constant_liar=False)
        else:
            chosen, ranking = optuna.samplers.RandomSampler(seed), ()
        study = optuna.create_study(sampler=chosen)
        # The best come last, as some releases of TPE give older trials less weight.
        for place, values in reversed(list(enumerate(ranking))):
            params = {key: _encoded(space[key], values[key]) for key in space}
            study.add_trial(
                optuna.trial.create_trial(params=params, distributions=distributions, value=place)
            )
    while True:
        with _quietly(optuna):
            params = study.ask(distributions).params
        yield {key: _decoded(space[key], params[key]) for key in space}


def _in_order(dimension: Dimension) -> Dimension:
    if isinstance(dimension, Range) or not is_ordered(dimension):
        return dimension
    return tuple(sorted(dimension))


def _distribution(kinds: ModuleType, dimension: Dimension) -> Any:
    """Choices are sampled by position. Among numbers, a good one speaks for its neighbours."""
    if not isinstance(dimension, Range):
        if is_ordered(dimension):
            return kinds.IntDistribution(0, len(dimension) - 1)
        return kinds.CategoricalDistribution(range(len(dimension)))
    low, high, step = dimension.low, dimension.high, dimension.step
    if step:
        return kinds.IntDistribution(0, int((high - low) / step + 1e-9))
    if dimension.whole:
        return kinds.IntDistribution(int(low), int(high), log=dimension.log)
    return kinds.FloatDistribution(low, high, log=dimension.log)


def _encoded(dimension: Dimension, value: Any) -> Any:
    if not isinstance(dimension, Range):
        return dimension.index(value)
    return round((value - dimension.low) / dimension.step) if dimension.step else value


def _decoded(dimension: Dimension, param: Any) -> Any:
    if not isinstance(dimension, Range):
        return dimension[param]
    if dimension.step:
        param = round(dimension.low + param * dimension.step, 14)
    return dimension.rounded(param)


@contextmanager
def _quietly(optuna: ModuleType) -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)
