"""How a tuning is stored: as one campaign, which grows by a block for each entry of its race.

Workers serve it as any other. But its jobs are no grid of instances × configurations × seeds, so
its manifest lists no seeds, and is read block by block. The last block is the final test.
"""

import copy
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from tspmp_core.errors import TspmpError
from tspmp_worker.errors import NewerFormat
from tspmp_worker.store.campaigns import CampaignStore
from tspmp_worker.store.manifest import Manifest, Numbers
from tspmp_worker.store.reading import StoredCampaign

TUNING_FORMAT = 1
"""The version of `TuningManifest`'s own fields. Raise it too when the race's rules change."""


class TuningManifest(Manifest):
    """`digests` identify the tuning, `race` is its `RaceState`, and `testing` marks its end."""

    tuning_format: int = TUNING_FORMAT
    digests: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    race: dict[str, Any] = {}  # noqa: RUF012
    testing: bool = False

    @property
    def last_block(self) -> range:
        return range(self.span - self.blocks[-1].jobs, self.span)


class _BlockManifest(Manifest):
    """Shows the block whose jobs start at `first_job` as a whole campaign."""

    block: int
    first_job: int

    @property
    def groups(self) -> int:
        return len(self.instance_order) * len(self.configuration_order)

    def jobs(self, instances: Numbers, configurations: Numbers, seeds: Numbers) -> Numbers:
        (i, _), (c, _), (s, _) = block = self.blocks[self.block]
        _, width, depth = block.shape
        group: Numbers = (instances - i) * width + configurations - c
        jobs: Numbers = self.first_job + group * depth + seeds - s
        return jobs


class StoredTuning(StoredCampaign):
    """A tuning on a server. Of a campaign's readings it has only `runs` and `results`."""

    manifest: TuningManifest

    def __init__(self, plain: StoredCampaign) -> None:
        super().__init__(plain.store, plain.manifest_digest)
        self._plain = plain
        data = json.loads(next(self.store.definitions([self.manifest_digest])))
        if data["tuning_format"] > TUNING_FORMAT:
            raise NewerFormat(
                f"tuning {data['name']!r} is stored in format {data['tuning_format']}, and this "
                f"release reads format {TUNING_FORMAT}. Upgrade tspmp."
            )
        self.manifest = TuningManifest.model_validate(data)

    @property
    def _rows(self) -> range:
        """Runs go in the order in which they were asked for, which is that of their jobs."""
        return range(self.manifest.span)

    def _places(self, rows: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        ranges = self.manifest.seed_ranges(int(rows[0]), int(rows[-1]) + 1)
        instances, configurations, counts = zip(
            *((i, c, len(s)) for i, c, s in ranges), strict=True
        )
        return np.repeat(instances, counts), np.repeat(configurations, counts), rows

    def blocks(self, jobs: range) -> Iterator[StoredCampaign]:
        """Each block that starts among `jobs`, as a campaign."""
        first = 0
        for number, block in enumerate(self.manifest.blocks):
            if first in jobs:
                yield self._block(number, first)
            first += block.jobs

    def final_test(self) -> StoredCampaign:
        """The defaults and the winner on the test's instances, as a campaign."""
        manifest = self.manifest
        if not manifest.testing:
            raise TspmpError(
                f"{manifest.name!r} is a tuning that has not reached its final test. "
                "`tspmp tune` on its file carries on, and `tspmp export` has the runs so far."
            )
        return next(self.blocks(self.manifest.last_block))

    def _block(self, number: int, first_job: int) -> StoredCampaign:
        instances, configurations, seeds = (range(*one) for one in self.manifest.blocks[number])
        fields: dict[str, Any] = dict(self._plain.manifest) | {
            "instance_order": tuple(instances),
            "configuration_order": tuple(configurations),
            "seeds": tuple(seeds) if seeds.start else len(seeds),
        }
        view = copy.copy(self._plain)
        view.manifest = _BlockManifest.model_construct(block=number, first_job=first_job, **fields)
        return view


def read_stored(store: CampaignStore, manifest_digest: str) -> StoredCampaign:
    """A campaign, or a `StoredTuning` if it is one."""
    stored = StoredCampaign(store, manifest_digest)
    return stored if stored.manifest.seeds else StoredTuning(stored)
