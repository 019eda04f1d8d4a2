"""Giving numbers to the jobs that a campaign adds to its stored manifest."""

from collections.abc import Iterator
from itertools import groupby

from tspmp_core.campaign import Campaign
from tspmp_core.solvers.registry import find_solver
from tspmp_worker.store.campaigns import digest_of
from tspmp_worker.store.manifest import Block, ConfigurationSlot, InstanceSlot, Manifest


def extend(old: Manifest, campaign: Campaign) -> tuple[Manifest, list[bytes]]:
    """The manifest of `campaign`, which holds all that `old` does, and the new definitions."""
    instances = {slot.name: slot for slot in old.instances}
    configurations = {slot.name: slot for slot in old.configurations}
    definitions = []
    for instance in campaign.instances:
        if instance.name not in instances:
            definitions.append(instance.model_dump_json().encode())
            instances[instance.name] = InstanceSlot(
                instance.name,
                digest_of(definitions[-1]),
                len(instance.tasks),
                len(instance.employees),
            )
    for one in sorted(campaign.configurations, key=lambda one: one.algorithm):
        if one.name not in configurations:
            definitions.append(one.model_dump_json().encode())
            configurations[one.name] = ConfigurationSlot(
                one.name,
                digest_of(definitions[-1]),
                one.algorithm,
                one.model.levels,
                one.model.overwork,
            )
    first_seeds = old.first_seeds
    if not isinstance(campaign.seeds, int):
        first_seeds = tuple(dict.fromkeys([*old.seeds_in(range(old.seed_count)), *campaign.seeds]))
    algorithms = [slot.algorithm for slot in configurations.values()]
    instance_slots = {name: slot for slot, name in enumerate(instances)}
    configuration_slots = {name: slot for slot, name in enumerate(configurations)}
    manifest = Manifest(
        name=campaign.name,
        instances=tuple(instances.values()),
        configurations=tuple(configurations.values()),
        first_seeds=first_seeds,
        blocks=(*old.blocks, *_new_blocks(old, campaign, algorithms)),
        revisions={name: find_solver(name).revision for name in algorithms} | old.revisions,
        instance_order=tuple(instance_slots[one.name] for one in campaign.instances),
        configuration_order=tuple(configuration_slots[one.name] for one in campaign.configurations),
        seeds=campaign.seeds,
    )
    return manifest, definitions


def _new_blocks(old: Manifest, campaign: Campaign, algorithms: list[str]) -> Iterator[Block]:
    """New seeds of old groups, new configurations of old instances, and new instances."""
    i, c, s = len(old.instances), len(old.configurations), old.seed_count
    seeds = len(campaign.seed_list)
    for box in (
        Block((0, i), (0, c), (s, seeds)),
        Block((0, i), (c, len(algorithms)), (0, seeds)),
        Block((i, len(campaign.instances)), (0, len(algorithms)), (0, seeds)),
    ):
        if box.jobs:
            for _, alike in groupby(range(*box.configurations), algorithms.__getitem__):
                slots = list(alike)
                yield box._replace(configurations=(slots[0], slots[-1] + 1))
