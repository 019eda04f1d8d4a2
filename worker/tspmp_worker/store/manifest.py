"""How a campaign's jobs are numbered, in a way that survives additions to it.

Instances, configurations and seeds each get a slot in the order of their arrival. The jobs form
blocks: a range of slots of each, under one algorithm. An addition appends slots and blocks, so
no job ever changes its number or its place in the store. A configuration that is redone gets a new
slot. Its old one is retired: the numbers stay taken, but their jobs are no longer the campaign's.
"""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from tspmp_core.text import is_algorithm_file
from tspmp_worker.store.outcomes import Position
from tspmp_worker.store.records import SCORE

Numbers = NDArray[np.int64]


class InstanceSlot(NamedTuple):
    name: str
    digest: str
    tasks: int
    employees: int


class ConfigurationSlot(NamedTuple):
    name: str
    digest: str
    algorithm: str
    levels: int
    overwork: str
    model: str = ""
    """The path of its model file, if it has one."""


class Block(NamedTuple):
    """Three ranges of slots, each as (start, stop). Seeds vary fastest, instances slowest."""

    instances: tuple[int, int]
    configurations: tuple[int, int]
    seeds: tuple[int, int]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(stop - start for start, stop in self)

    @property
    def jobs(self) -> int:
        instances, configurations, seeds = self.shape
        return instances * configurations * seeds


class SeedRange(NamedTuple):
    """Consecutive jobs of one group, as slots."""

    instance: int
    configuration: int
    seeds: range


class Manifest(BaseModel):
    """The slots and blocks of a campaign, and the order in which its owner listed them.

    The seed slots hold `first_seeds`, then every other whole number, ascending.
    `revisions` and `code_digests` identify the code of each algorithm and each model file.
    Configuration slots that are missing from `configuration_order` are retired.
    """

    model_config = ConfigDict(frozen=True)

    name: str
    instances: tuple[InstanceSlot, ...] = ()
    configurations: tuple[ConfigurationSlot, ...] = ()
    first_seeds: tuple[int, ...] = ()
    blocks: tuple[Block, ...] = ()
    revisions: dict[str, int] = {}
    code_digests: dict[str, str] = {}
    instance_order: tuple[int, ...] = ()
    configuration_order: tuple[int, ...] = ()
    seeds: int | tuple[int, ...] = 0

    def dump(self) -> bytes:
        return self.model_dump_json().encode()

    @property
    def seed_count(self) -> int:
        return self.seeds if isinstance(self.seeds, int) else len(self.seeds)

    @property
    def groups(self) -> int:
        return len(self.instances) * len(self.configuration_order)

    @property
    def total(self) -> int:
        """The campaign's jobs."""
        return self.groups * self.seed_count

    @property
    def span(self) -> int:
        """The job numbers that are taken, those of retired configurations included."""
        return self._first_jobs[-1]

    @property
    def largest_instance(self) -> int:
        """The slot of the instance with the most tasks × employees."""
        return int(np.argmax(np.diff(self._cells_before)))

    @property
    def files(self) -> dict[str, str]:
        """The digest of each algorithm file and model file, whose sources are stored."""
        return {
            name: digest for name, digest in self.code_digests.items() if is_algorithm_file(name)
        }

    @property
    def column_sizes(self) -> dict[str, int]:
        return {"scores": self.span * SCORE.itemsize, "plans": self._first_plans[-1]}

    @cached_property
    def overwork_rules(self) -> dict[str, tuple[str, ...]]:
        """For each algorithm, the rules on overwork that it runs under."""
        slots = (self.configurations[c] for c in self.configuration_order)
        pairs = sorted({(slot.algorithm, slot.overwork) for slot in slots})
        return {name: tuple(rule for one, rule in pairs if one == name) for name, _ in pairs}

    @cached_property
    def models(self) -> dict[str, dict[str, str]]:
        """For each algorithm, the digests of the model files that it runs under, by their paths."""
        models: dict[str, dict[str, str]] = {name: {} for name in self.overwork_rules}
        for slot in (self.configurations[c] for c in self.configuration_order):
            if slot.model:
                models[slot.algorithm][slot.model] = self.code_digests[slot.model]
        return models

    @cached_property
    def live_ranges(self) -> list[tuple[int, int]]:
        """The numbers of the campaign's jobs, as ascending (first, stop) ranges."""
        if self.total == self.span:
            return [(0, self.span)]
        live, ranges, first = set(self.configuration_order), list[tuple[int, int]](), 0
        for _, configuration, seeds in self.seed_ranges(0, self.span):
            stop = first + len(seeds)
            if configuration in live:
                follows = ranges and ranges[-1][1] == first
                ranges.append((ranges.pop()[0] if follows else first, stop))
            first = stop
        return ranges

    def is_live(self, job: int) -> bool:
        """Whether the job with this number is one of the campaign's."""
        at = bisect_right(self.live_ranges, (job, self.span))
        return at > 0 and job < self.live_ranges[at - 1][1]

    def seed_ranges(self, first: int, stop: int) -> Iterator[SeedRange]:
        """The jobs from `first` to `stop`, group by group."""
        while first < stop:
            b, i, c, s = self._locate(first)
            block = self.blocks[b]
            seeds = range(*block.seeds)[s : s + stop - first]
            yield SeedRange(block.instances[0] + i, block.configurations[0] + c, seeds)
            first += len(seeds)

    def position(self, job: int) -> Position:
        sizes = self.column_sizes
        at = self.plan_position(job)
        return Position(job, SCORE.itemsize, at, sizes["scores"], sizes["plans"])

    def plan_position(self, job: int) -> int:
        """Where a job's plan starts in the column of plans, which has a byte for each cell."""
        if job == self.span:
            return self._first_plans[-1]
        b, i, c, s = self._locate(job)
        _, configurations, seeds = self.blocks[b].shape
        cells, start = self._cells_before, self.blocks[b].instances[0]
        earlier = (cells[start + i] - cells[start]) * configurations * seeds
        own = cells[start + i + 1] - cells[start + i]
        return self._first_plans[b] + earlier + (c * seeds + s) * own

    def slots(self, rows: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """The slots of rows: instances × configurations × seeds, counted in the owner's order."""
        group, position = np.divmod(rows, self.seed_count)
        i, c = np.divmod(group, len(self.configuration_order))
        instances, configurations, seeds = self._orders
        return (
            instances[i],
            configurations[c],
            self.seed_slots(seeds[position] if len(seeds) else position),
        )

    def jobs(self, instances: Numbers, configurations: Numbers, seeds: Numbers) -> Numbers:
        """The job numbers of these slots."""
        jobs = np.zeros(len(seeds), np.int64)
        for block, first in zip(self.blocks, self._first_jobs, strict=False):
            inside, number = np.ones(len(seeds), bool), np.zeros_like(jobs)
            for slots, (start, stop) in zip((instances, configurations, seeds), block, strict=True):
                inside &= (start <= slots) & (slots < stop)
                number = number * (stop - start) + slots - start
            jobs[inside] = first + number[inside]
        return jobs

    def seeds_in(self, slots: range) -> list[int]:
        """The seeds in a range of slots."""
        listed = len(self.first_seeds)
        if not listed:
            return list(slots)
        ranks = np.arange(max(slots.start, listed), max(slots.stop, listed)) - listed
        ascending, _ = self._sorted_first_seeds
        others = ranks + np.searchsorted(ascending - np.arange(listed), ranks, "right")
        return [*self.first_seeds[slots.start : slots.stop], *others.tolist()]

    def seed_slots(self, seeds: Numbers) -> Numbers:
        """The inverse of `seeds_in`."""
        if not self.first_seeds:
            return seeds
        ascending, slots = self._sorted_first_seeds
        below = np.searchsorted(ascending, seeds)
        nearest = np.minimum(below, len(slots) - 1)
        return np.where(ascending[nearest] == seeds, slots[nearest], seeds - below + len(slots))

    def _locate(self, job: int) -> tuple[int, int, int, int]:
        """A job's block, and its instance, configuration and seed, counted within the block."""
        b = bisect_right(self._first_jobs, job) - 1
        _, configurations, seeds = self.blocks[b].shape
        group, s = divmod(job - self._first_jobs[b], seeds)
        return b, *divmod(group, configurations), s

    @cached_property
    def _first_jobs(self) -> list[int]:
        return [0, *accumulate(block.jobs for block in self.blocks)]

    @cached_property
    def _cells_before(self) -> list[int]:
        return [0, *accumulate(slot.tasks * slot.employees for slot in self.instances)]

    @cached_property
    def _first_plans(self) -> list[int]:
        cells = self._cells_before
        sizes = (
            (cells[block.instances[1]] - cells[block.instances[0]])
            * block.shape[1]
            * block.shape[2]
            for block in self.blocks
        )
        return [0, *accumulate(sizes)]

    @cached_property
    def _orders(self) -> list[Numbers]:
        listed = () if isinstance(self.seeds, int) else self.seeds
        orders = self.instance_order, self.configuration_order, listed
        return [np.array(order, np.int64) for order in orders]

    @cached_property
    def _sorted_first_seeds(self) -> tuple[Numbers, Numbers]:
        seeds = np.array(self.first_seeds, np.int64)
        slots = np.argsort(seeds)
        return seeds[slots], slots
