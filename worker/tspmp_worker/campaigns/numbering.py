"""Giving numbers to the jobs that a campaign adds to its stored manifest."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from tspmp_core.campaigns.campaign import Campaign
from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.model.instance import Instance
from tspmp_core.text import is_algorithm_file
from tspmp_core.usercode.loading import source_of
from tspmp_worker.campaigns.changes import NO_CHANGES, Changes
from tspmp_worker.store.campaigns import digest_of
from tspmp_worker.store.manifest import Block, ConfigurationSlot, InstanceSlot, Manifest


def extend(
    old: Manifest, campaign: Campaign, changes: Changes = NO_CHANGES
) -> tuple[Manifest, list[bytes]]:
    """The manifest of `campaign`, which numbers all that `old` does, and the new definitions.

    A configuration that is redone gets a new slot, so its old runs are never taken for new ones.
    One that is updated or renamed gets a new definition in its old slot.
    """
    definitions: list[bytes] = []

    def slot_for(one: Configuration) -> ConfigurationSlot:
        return configuration_slot(one, definitions)

    instances = {slot.name: slot for slot in old.instances}
    for instance in campaign.instances:
        if instance.name not in instances:
            instances[instance.name] = instance_slot(instance, definitions)
    slots, retired = list(old.configurations), {*changes.redone, *changes.dropped}
    updated = {*changes.updated, *changes.renamed.values()}
    kept = {slots[c].name: c for c in old.configuration_order if slots[c].name not in retired}
    places = {changes.renamed.get(name, name): c for name, c in kept.items()}
    for one in sorted(campaign.configurations, key=lambda one: one.algorithm):
        if one.name not in places:
            places[one.name] = len(slots)
            slots.append(slot_for(one))
        elif one.name in updated:
            slots[places[one.name]] = slot_for(one)

    first_seeds = old.first_seeds
    if not isinstance(campaign.seeds, int):
        first_seeds = tuple(dict.fromkeys([*old.seeds_in(range(old.seed_count)), *campaign.seeds]))
    solvers = {one.algorithm: one.solver() for one in campaign.configurations}
    digests = {name: solver.digest for name, solver in solvers.items() if solver.digest}
    for one in campaign.configurations:
        digests |= one.files
    definitions += [
        source_of(digest) for name, digest in digests.items() if is_algorithm_file(name)
    ]
    live = set(places.values())
    algorithms = [slot.algorithm if c in live else None for c, slot in enumerate(slots)]
    instance_slots = {name: slot for slot, name in enumerate(instances)}
    manifest = Manifest(
        name=campaign.name,
        instances=tuple(instances.values()),
        configurations=tuple(slots),
        first_seeds=first_seeds,
        blocks=(*old.blocks, *_new_blocks(old, campaign, algorithms)),
        revisions={name: solver.revision for name, solver in solvers.items()},
        code_digests=digests,
        instance_order=tuple(instance_slots[one.name] for one in campaign.instances),
        configuration_order=tuple(places[one.name] for one in campaign.configurations),
        seeds=campaign.seeds,
    )
    return manifest, definitions


def instance_slot(instance: Instance, definitions: list[bytes]) -> InstanceSlot:
    """A slot for the instance, whose definition is added to `definitions`."""
    definitions.append(text := instance.model_dump_json().encode())
    sizes = len(instance.tasks), len(instance.employees)
    return InstanceSlot(instance.name, digest_of(text), *sizes)


def configuration_slot(one: Configuration, definitions: list[bytes]) -> ConfigurationSlot:
    """The same for a configuration."""
    definitions.append(text := one.model_dump_json().encode())
    model, file = one.model, one.model.model_file
    return ConfigurationSlot(
        one.name,
        digest_of(text),
        one.algorithm,
        model.levels,
        model.overwork,
        file.path if file else "",
    )


def _new_blocks(
    old: Manifest, campaign: Campaign, algorithms: Sequence[str | None]
) -> Iterator[Block]:
    """New seeds of old groups, new configurations of old instances, and new instances.

    `algorithms` has the algorithm of each configuration slot, or None if it is retired.
    """
    i, c, s = len(old.instances), len(old.configurations), old.seed_count
    seeds = len(campaign.seed_list)
    for box in (
        Block((0, i), (0, c), (s, seeds)),
        Block((0, i), (c, len(algorithms)), (0, seeds)),
        Block((i, len(campaign.instances)), (0, len(algorithms)), (0, seeds)),
    ):
        if box.jobs:
            for algorithm, alike in groupby(range(*box.configurations), algorithms.__getitem__):
                slots = list(alike)
                if algorithm:
                    yield box._replace(configurations=(slots[0], slots[-1] + 1))
