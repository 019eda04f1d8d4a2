"""Drawing scenarios: what each task's workload turns out to be, as a factor on its estimate.

A task's draws follow from the seed and its name alone. So two versions of a project, or two plans,
meet the same scenarios.
"""

import hashlib
import math

import numpy as np
from numpy.typing import NDArray

from tspmp_core.evaluator.arrays import Arrays, Floats
from tspmp_core.jit import compiled
from tspmp_core.jit.splitmix import STEP, as_uniform, scrambled
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings


class Scenarios:
    """An endless series. Each `purpose` has its own, so that no plan is judged on its search's."""

    def __init__(
        self, instance: Instance, settings: ModelSettings, seed: int, purpose: str
    ) -> None:
        def keys(kind: str, names: tuple[str, ...]) -> NDArray[np.uint64]:
            texts = (f"{seed} {purpose} {kind} {name}".encode() for name in names)
            digests = (hashlib.blake2b(text, digest_size=8).digest() for text in texts)
            return np.frombuffer(b"".join(digests), "<u8").astype(np.uint64)

        self._own, self._shared = keys("own", instance.task_names), keys("shared", ("",))
        self._follows = keys("follows", instance.task_names)
        self._correlation = settings.correlation
        self.ranges = np.array(
            [task.range_factors(settings.uncertainty) for task in instance.tasks]
        )

    def factors(self, first: int, count: int, independent: bool = False) -> Floats:
        """`[task, scenario]`, for so many scenarios from `first` on."""
        return self._as_factors(self._quantiles(first, count, independent))

    def evenly_spread(self, first: int, count: int) -> Floats:
        """The same as a Latin hypercube: each task's draws cover its distribution in even steps.

        A few such scenarios mislead a search far less than as many random ones.
        """
        ranks = self._quantiles(first, count, False).argsort(kind="stable").argsort(kind="stable")
        return self._as_factors((ranks + 0.5) / count)

    def _quantiles(self, first: int, count: int, independent: bool) -> Floats:
        """Two tasks both take the scenario's shared quantile with the chance `correlation`."""

        def uniform(keys: NDArray[np.uint64]) -> Floats:
            _fill_uniform(keys, first, numbers := np.empty((len(keys), count)))
            return numbers

        if independent or not self._correlation:
            return uniform(self._own)
        follows = uniform(self._follows) < math.sqrt(self._correlation)
        return np.where(follows, uniform(self._shared), uniform(self._own))

    def _as_factors(self, quantiles: Floats) -> Floats:
        _to_triangular(self.ranges, quantiles)
        return quantiles


def mean_factors(project: Arrays) -> Floats:
    """Each task's, over the scenarios of a search. They are summed alike on every machine."""
    means: Floats = project.scenarios.cumsum(axis=0)[-1] / len(project.scenarios)
    return means


@compiled
def _fill_uniform(keys: NDArray[np.uint64], first: int, numbers: Floats) -> None:
    for row in range(len(keys)):
        key, own = keys[row], numbers[row]
        for s in range(len(own)):
            own[s] = as_uniform(scrambled(key + np.uint64(first + s) * np.uint64(STEP)))


@compiled
def _to_triangular(ranges: Floats, numbers: Floats) -> None:
    """Turn quantiles into values of each row's triangular distribution, whose mode is 1."""
    for j in range(len(ranges)):
        low, high, own = ranges[j, 0], ranges[j, 1], numbers[j]
        for s in range(len(own)):
            is_low = own[s] * (high - low) < 1 - low
            area = own[s] * (1 - low) if is_low else (1 - own[s]) * (high - 1)
            reach = math.sqrt(area * (high - low))
            own[s] = low + reach if is_low else high - reach
