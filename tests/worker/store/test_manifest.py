"""Job numbers and places in the store, over any history of additions."""

import itertools
import random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from support.servers import project
from tspmp_core import Campaign, Configuration
from tspmp_worker.campaigns.numbering import extend
from tspmp_worker.campaigns.parts import divide
from tspmp_worker.store import pages, records
from tspmp_worker.store.manifest import Manifest

INSTANCES = [project(f"p{n}", tasks=n + 1, employees=n % 2 + 1) for n in range(4)]
CONFIGURATIONS = [Configuration.of(f"c{n}", {"algorithm": ("pbil", "ga")[n % 2]}) for n in range(5)]


def growing_campaigns(rng):
    """Four campaigns, each holding the one before, listed in any order."""
    instances, configurations = (
        sorted(rng.choices(range(1, len(pool) + 1), k=4)) for pool in (INSTANCES, CONFIGURATIONS)
    )
    seeds = set()
    for i, c in zip(instances, configurations, strict=True):
        seeds |= set(rng.sample(range(12), rng.randint(1, 3)))
        if counted := rng.random() < 0.4:
            seeds = set(range(max(seeds) + 1))
        yield Campaign(
            name="study",
            instances=rng.sample(INSTANCES[:i], i),
            configurations=rng.sample(CONFIGURATIONS[:c], c),
            seeds=len(seeds) if counted else rng.sample(sorted(seeds), len(seeds)),
        )


def numbered(manifest):
    return [
        (manifest.instances[i], manifest.configurations[c], seed)
        for i, c, slots in manifest.seed_ranges(0, manifest.total)
        for seed in manifest.seeds_in(slots)
    ]


@given(st.integers(0, 10**6))
def test_every_job_has_one_number_and_one_place_and_keeps_them(seed):
    manifest, earlier = Manifest(name="study"), []
    for campaign in growing_campaigns(random.Random(seed)):
        manifest = Manifest.model_validate_json(extend(manifest, campaign)[0].dump())
        jobs = numbered(manifest)
        assert jobs[: len(earlier)] == earlier
        earlier = jobs

        rows = manifest.jobs(*manifest.slots(np.arange(campaign.total)))
        listed = itertools.product(campaign.instances, campaign.configurations, campaign.seed_list)
        assert [(i.name, c.name, s) for i, c, s in (jobs[job] for job in rows)] == [
            (i.name, c.name, s) for i, c, s in listed
        ]
        assert len(jobs) == campaign.total

        cells = [instance.tasks * instance.employees for instance, _, _ in jobs]
        positions = [manifest.plan_position(job) for job in range(len(jobs) + 1)]
        assert positions == [0, *itertools.accumulate(cells)]
        work = divide(manifest, [(0, len(jobs))], dict.fromkeys(range(5), 1e-9))
        algorithms = [one.algorithm for one in work for _ in range(one.first, one.stop)]
        assert algorithms == [configuration.algorithm for _, configuration, _ in jobs]


def test_the_largest_seed_survives():
    seeds = [2**63 - 1, 0]
    campaign = Campaign(
        name="s", instances=INSTANCES[:1], configurations=CONFIGURATIONS[:1], seeds=seeds
    )
    manifest = Manifest.model_validate_json(extend(Manifest(name="s"), campaign)[0].dump())
    assert manifest.seeds_in(range(2)) == seeds
    assert manifest.seed_slots(np.array(seeds)).tolist() == [0, 1]


def test_bytes_are_split_at_the_borders_of_pages():
    size = pages.PAGE_BYTES
    assert list(pages.pieces("plans", size - 2, b"abcde", size + 10)) == [
        ("plans:0", size - 2, size, b"ab"),
        ("plans:1", 0, 10, b"cde"),
    ]


def test_a_long_curve_keeps_its_ends_and_its_first_feasible_point():
    curve = np.array([[n + 1, 5000.1 - n, n >= 1234] for n in range(5000)])
    kept = records.unpack_curve(records.pack_curve(curve))
    assert len(kept) <= records.CURVE_POINTS
    assert {(1, 5000.1, False), (1235, 5000.1 - 1234, True), (5000, 5000.1 - 4999, True)} < set(
        kept
    )
