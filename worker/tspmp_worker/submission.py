"""Putting a campaign on a server, adding to it, and queueing what it lacks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby

from tspmp_core.errors import Diagnostic, InputError, TspmpError, notify, refuse
from tspmp_core.model.campaign import Campaign, Configuration
from tspmp_core.solvers.registry import find_solver
from tspmp_core.text import count
from tspmp_worker.errors import UnknownCampaign
from tspmp_worker.store import records
from tspmp_worker.store.campaigns import CampaignStore, Catalogue, digest_of
from tspmp_worker.store.connection import Connection
from tspmp_worker.store.manifest import Block, ConfigurationSlot, InstanceSlot, Manifest
from tspmp_worker.store.reading import StoredCampaign
from tspmp_worker.store.workers import Offer

_CURVE_BYTES = 700
_MOST_DIFFERENCES = 5
_TRIES = 20


@dataclass(frozen=True)
class Receipt:
    """What a submit did: it `added` that many jobs, which is 0 if the server had them all."""

    name: str
    total: int
    added: int


@dataclass(frozen=True)
class Estimate:
    """Roughly what a campaign takes: time on one core, and bytes on the server and per process."""

    jobs: int
    core_seconds: float
    server_bytes: int
    process_bytes: int


def estimate(campaign: Campaign) -> Estimate:
    """What the whole campaign would take. This needs no server."""
    seeds, groups = len(campaign.seed_list), len(campaign.instances) * len(campaign.configurations)
    seconds, memory = 0.0, 0
    for configuration in campaign.configurations:
        solver, model = configuration.solver_settings(), configuration.model
        for instance in campaign.instances:
            seconds += seeds * solver.seconds(instance, model)
            memory = max(memory, solver.memory(instance, model))
    manifest, definitions = extend(Manifest(name=campaign.name), campaign)
    curves = groups * min(seeds, records.curve_seeds(groups)) * _CURVE_BYTES
    stored = sum(manifest.column_sizes.values()) + sum(map(len, definitions)) + curves
    return Estimate(campaign.total, seconds, stored, memory)


def submit(catalogue: Catalogue, campaign: Campaign) -> Receipt:
    """Queue the jobs that the server does not have yet. Rival clients take turns."""
    refuse(campaign.faults())
    warn_of_eviction(catalogue.connection)
    for _ in range(_TRIES):
        try:
            if (added := _try_submit(catalogue, campaign)) is not None:
                return Receipt(campaign.name, campaign.total, added)
        except UnknownCampaign:
            continue  # A rival's campaign has displaced our draft, or ours was deleted.
    raise TspmpError(f"campaign {campaign.name!r} keeps changing on the server. Submit it again.")


def requeue(store: CampaignStore) -> int:
    """Start anew on every job that has no run, and count them."""
    while True:
        epoch, edition = store.halt(cancel=False)
        stored = StoredCampaign(store, edition)
        if (left := store.refill(epoch, stored.unrecorded(), stored.manifest.total)) is not None:
            return left


def offers(store: CampaignStore, manifest: Manifest) -> Iterator[Offer]:
    """The campaign's lanes."""
    for algorithm, revision in manifest.revisions.items():
        rules = manifest.overwork_rules[algorithm]
        yield Offer(store.id, manifest.name, algorithm, revision, rules)


def warn_of_eviction(connection: Connection) -> None:
    policy = connection.memory().get("maxmemory_policy", "")
    if policy.startswith("allkeys"):
        notify(
            f"Warning: the server's eviction policy is {policy}, so it may drop results when its "
            "memory runs short. Set maxmemory-policy to noeviction."
        )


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


def _try_submit(catalogue: Catalogue, campaign: Campaign) -> int | None:
    """How many jobs were added, or None if the campaign changed under our hands."""
    header = catalogue.find(campaign.name)
    if header is None:
        with catalogue.draft(campaign.name) as store:
            return _publish(store, Manifest(name=campaign.name), "", campaign)
    stored = StoredCampaign(CampaignStore(catalogue.connection, header.id), header.edition)
    if differences := list(_differences(stored.campaign, campaign)):
        raise _name_taken(campaign.name, differences)
    if campaign.total == header.total:
        return 0
    if differences := list(_revised(stored.manifest.revisions)):
        raise _name_taken(campaign.name, differences)
    return _publish(stored.store, stored.manifest, header.edition, campaign)


def _publish(store: CampaignStore, old: Manifest, previous: str, campaign: Campaign) -> int | None:
    manifest, definitions = extend(old, campaign)
    text = manifest.dump()
    store.define([*definitions, text])
    paces = _paces(campaign)
    lanes = {offer: paces[offer.algorithm] for offer in offers(store, manifest)}
    work = list(manifest.work(old.total, manifest.total))
    if store.commit(
        campaign.name, digest_of(text), manifest.total, lanes, previous=previous, work=work
    ):
        return manifest.total - old.total
    return None


def _paces(campaign: Campaign) -> dict[str, float]:
    """The seconds of each algorithm's slowest job. Only the first batches rely on them."""
    largest = max(campaign.instances, key=lambda one: len(one.tasks) * len(one.employees))
    paces: dict[str, float] = {}
    for one in campaign.configurations:
        seconds = one.solver_settings().seconds(largest, one.model)
        paces[one.algorithm] = max(seconds, paces.get(one.algorithm, 0.0))
    return paces


def _differences(stored: Campaign, given: Campaign) -> Iterator[str]:
    """What `given` drops or alters of the stored campaign. Additions are no difference."""
    instances = {one.name: one for one in given.instances}
    for instance in stored.instances:
        if instance.name not in instances:
            yield f"instance {instance.name!r} is left out"
        elif instance != instances[instance.name]:
            yield f"instance {instance.name!r} has changed"
    configurations = {one.name: one for one in given.configurations}
    for one in stored.configurations:
        if one.name not in configurations:
            yield f"configuration {one.name!r} is left out"
        elif changed := _changed_settings(one, configurations[one.name]):
            yield f"configuration {one.name!r} has changed in {', '.join(changed)}"
    if dropped := _dropped_seeds(stored, given):
        yield f"it leaves out {count(dropped, 'seed')}"


def _changed_settings(stored: Configuration, given: Configuration) -> list[str]:
    if stored == given:
        return []
    if stored.algorithm != given.algorithm:
        return ["algorithm"]
    # Parsed, so that a setting which a later release added with a default is no change.
    before, after = (dict(one.model) | dict(one.solver_settings()) for one in (stored, given))
    return [key for key in after if before[key] != after[key]]


def _dropped_seeds(stored: Campaign, given: Campaign) -> int:
    if not isinstance(stored.seeds, int):
        kept = given.seed_list if isinstance(given.seeds, int) else set(given.seeds)
        return sum(seed not in kept for seed in stored.seeds)
    if isinstance(given.seeds, int):
        return max(0, stored.seeds - given.seeds)
    return stored.seeds - sum(seed < stored.seeds for seed in given.seeds)


def _revised(revisions: Mapping[str, int]) -> Iterator[str]:
    for algorithm, revision in revisions.items():
        if (ours := find_solver(algorithm).revision) != revision:
            yield f"its runs are of revision {revision} of {algorithm!r}, and this is {ours}"


def _name_taken(name: str, differences: list[str]) -> InputError:
    shown = differences[:_MOST_DIFFERENCES]
    if len(differences) > len(shown):
        shown.append(f"and {len(differences) - len(shown):,} more")
    return InputError(
        Diagnostic(
            f"campaign {name!r} already exists with other content: {'; '.join(shown)}",
            "Give this one another name, or remove the stored one with `tspmp delete`. "
            "Only seeds, instances and configurations can be added to a campaign.",
        )
    )
