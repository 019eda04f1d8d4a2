"""Dividing jobs into the parts by which the store measures and schedules them.

A part is one instance × configuration. Neighbouring groups share one where there are too many to
track, or where a built-in algorithm's jobs are too few and short to be worth a batch of their own.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from tspmp_core.solvers.registry import traits_of
from tspmp_worker.store.campaigns import JobRange
from tspmp_worker.store.manifest import Manifest

_MOST_PARTS = 600
_SMALL_SECONDS = 0.1


@dataclass
class _Part:
    algorithm: str
    ranges: list[tuple[int, int]] = field(default_factory=list)
    groups: int = 0
    seconds: float = 0.0

    def add(self, first: int, stop: int, seconds: float) -> None:
        follows = self.ranges and self.ranges[-1][1] == first
        self.ranges.append((self.ranges.pop()[0] if follows else first, stop))
        self.seconds += seconds


def divide(
    manifest: Manifest, ranges: Iterable[tuple[int, int]], cell_seconds: Mapping[int, float]
) -> list[JobRange]:
    """Assign ascending ranges of jobs to parts.

    `cell_seconds` has a guess, by configuration slot, of a job's seconds for each task × employee.
    """
    least_groups = math.ceil(manifest.groups / _MOST_PARTS)
    parts: list[_Part] = []
    last_group = None
    for first, stop in ranges:
        for i, c, seeds in manifest.seed_ranges(first, stop):
            algorithm, instance = manifest.configurations[c].algorithm, manifest.instances[i]
            seconds = len(seeds) * cell_seconds[c] * instance.tasks * instance.employees
            if (i, c) != last_group:
                if not (parts and _has_room(parts[-1], algorithm, seconds, least_groups)):
                    parts.append(_Part(algorithm))
                parts[-1].groups += 1
            parts[-1].add(first, first + len(seeds), seconds)
            first, last_group = first + len(seeds), (i, c)
    # The store tries parts in the order of their guesses. Where those are equal, it should begin at
    # both ends, as a sweep's slowest jobs tend to be at one of them.
    weights = (1 + 0.01 * abs(2 * k + 1 - len(parts)) / len(parts) for k in range(len(parts)))
    return [one for pair in zip(parts, weights, strict=True) for one in _job_ranges(*pair)]


def _has_room(part: _Part, algorithm: str, seconds: float, least_groups: int) -> bool:
    small = traits_of(algorithm).trusted and part.seconds + seconds < _SMALL_SECONDS
    return part.algorithm == algorithm and (small or part.groups < least_groups)


def _job_ranges(part: _Part, weight: float) -> list[JobRange]:
    guess = weight * part.seconds / sum(stop - first for first, stop in part.ranges)
    guess = min(max(guess, 1e-6), 1e8)
    return [JobRange(part.algorithm, *one, part.ranges[0][0], guess) for one in part.ranges]
