"""Putting a campaign on a server, changing it, and queueing what it lacks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from tspmp_core.campaigns.campaign import Campaign
from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.errors import Diagnostic, InputError, TspmpError, notify, refuse
from tspmp_core.model.instance import Instance
from tspmp_core.solvers.base import SolverSettings
from tspmp_worker.campaigns.changes import NO_CHANGES, Changes, compare_with_stored
from tspmp_worker.campaigns.numbering import extend
from tspmp_worker.campaigns.parts import divide
from tspmp_worker.campaigns.safekeeping import other_submitters, save_others_runs
from tspmp_worker.errors import Changed, UnknownCampaign
from tspmp_worker.store import FORMAT
from tspmp_worker.store.campaigns import CampaignStore, Catalogue, digest_of
from tspmp_worker.store.connection import Connection
from tspmp_worker.store.manifest import Manifest
from tspmp_worker.store.offers import Offer
from tspmp_worker.store.reading import StoredCampaign
from tspmp_worker.store.tunings import StoredTuning, read_stored

_TRIES = 20


@dataclass(frozen=True)
class Receipt:
    """What `Client.submit` did.

    Attributes:
        name: The campaign's name.
        total: All its jobs.
        added: The jobs that are new or to be repeated, which is 0 if the server had them all.
        redone: The configurations whose runs were discarded.
        updated: The configurations with a new `job_timeout` or `maximise`, which keep their runs.
        dropped: The configurations that were removed with their runs.
        renamed: The new name of each configuration that has kept its runs under another.
        reordered: Whether stored instances, configurations or seeds are now in another order.
    """

    name: str
    total: int
    added: int
    redone: tuple[str, ...] = ()
    updated: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()
    renamed: Mapping[str, str] = field(default_factory=dict, hash=False)
    reordered: bool = False


def submit(catalogue: Catalogue, campaign: Campaign, redo: bool, priority: int | None) -> Receipt:
    """Queue the jobs that the server does not have yet. Rival clients take turns."""
    refuse(campaign.faults())
    warn_of_eviction(catalogue.connection)
    for _ in range(_TRIES):
        try:
            if receipt := _try_submit(catalogue, campaign, redo, priority):
                return receipt
        except (UnknownCampaign, Changed):
            continue  # A rival has displaced our upload, or has deleted or redone the campaign.
    raise TspmpError(f"campaign {campaign.name!r} keeps changing on the server. Submit it again.")


def requeue(store: CampaignStore, only_older: bool = False) -> int:
    """Start anew on every job that has no run, and count them.

    This also converts a campaign of an older format. With `only_older`, it leaves others alone.
    """
    while halted := store.halt(cancel=False, only_older=only_older):
        epoch, manifest_digest = halted
        stored = StoredCampaign(store, manifest_digest)
        manifest, slots = stored.manifest, stored.manifest.configuration_order
        (largest,) = stored.instances([manifest.largest_instance])
        configurations = zip(slots, stored.configurations(slots), strict=True)
        guesses = _cell_seconds(largest, configurations, asks_users_code=False)
        work = divide(manifest, stored.unrecorded(), guesses)
        jobs = sum(stop - first for first, stop in manifest.live_ranges)
        if (left := store.refill(epoch, offers_of(store, manifest), work, jobs)) is not None:
            return left
    return 0


def warn_of_eviction(connection: Connection) -> None:
    policy = connection.memory().get("maxmemory_policy", "")
    if policy.startswith("allkeys"):
        notify(
            f"Warning: the server's eviction policy is {policy}, so it may drop results when its "
            "memory runs short. Set maxmemory-policy to noeviction."
        )


def _try_submit(
    catalogue: Catalogue, campaign: Campaign, redo: bool, priority: int | None
) -> Receipt | None:
    """None if another client changed the campaign meanwhile."""
    name, total = campaign.name, campaign.total
    if (header := catalogue.find(name)) is None:
        with catalogue.upload(name) as store:
            manifest = _publish(store, Manifest(name=name), "", campaign, priority=priority or 0)
            return Receipt(name, total, total) if manifest else None
    store = CampaignStore(catalogue.connection, header.id)
    stored = read_stored(store, header.manifest_digest)
    if isinstance(stored, StoredTuning):
        remedy = "Give the campaign another name, or remove the tuning with `tspmp delete`."
        raise InputError(Diagnostic(f"{name!r} is the name of a tuning", remedy))
    changes = compare_with_stored(stored, campaign, redo, other_submitters(header))
    if priority not in (None, header.priority):
        store.prioritise(priority or 0)
    reordered = _is_reordered(stored.campaign, campaign)
    if total == header.total and not (any(changes) or reordered):
        return Receipt(name, total, 0)
    if changes.discards:
        save_others_runs(catalogue.connection, header)
    old = stored.manifest
    restart = changes.discards or header.format < FORMAT
    if not (manifest := _publish(store, old, header.manifest_digest, campaign, changes, restart)):
        return None
    if restart:
        requeue(store)
    if changes.discards:
        StoredCampaign(store, digest_of(manifest.dump())).free_retired()
    return Receipt(name, total, manifest.span - old.span, *changes, reordered)


def _is_reordered(stored: Campaign, given: Campaign) -> bool:
    """Whether what both have is listed in another order, which may change the baseline."""

    def differ(old: Sequence[object], new: Sequence[object]) -> bool:
        both = set(old) & set(new)
        return [one for one in old if one in both] != [one for one in new if one in both]

    if differ(*([one.name for one in c.configurations] for c in (stored, given))):
        return True
    if differ(*([one.name for one in c.instances] for c in (stored, given))):
        return True
    counted = isinstance(stored.seeds, int) and isinstance(given.seeds, int)
    return not counted and differ(stored.seed_list, given.seed_list)


def _publish(
    store: CampaignStore,
    old: Manifest,
    previous: str,
    campaign: Campaign,
    changes: Changes = NO_CHANGES,
    restart: bool = False,
    priority: int = 0,
) -> Manifest | None:
    """Let the manifest of `campaign` follow the `previous` one, unless another has already."""
    manifest, definitions = extend(old, campaign, changes)
    text = manifest.dump()
    store.define([*definitions, text])
    largest = max(campaign.instances, key=lambda one: len(one.tasks) * len(one.employees))
    configurations = zip(manifest.configuration_order, campaign.configurations, strict=True)
    guesses = _cell_seconds(largest, configurations, asks_users_code=True)
    committed = store.commit(
        campaign.name,
        digest_of(text),
        manifest.total,
        previous=previous,
        offers=offers_of(store, manifest),
        work=[] if restart else divide(manifest, [(old.span, manifest.span)], guesses),
        restart=restart,
        frees=changes.discards,
        priority=priority,
    )
    return manifest if committed else None


def offers_of(store: CampaignStore, manifest: Manifest) -> dict[str, Offer]:
    """The offer of each algorithm's queue."""
    return {
        name: Offer(
            store.id,
            manifest.name,
            name,
            manifest.revisions[name],
            rules,
            code_digest=manifest.code_digests.get(name),
            models=tuple(manifest.models[name].items()),
        )
        for name, rules in manifest.overwork_rules.items()
    }


def _cell_seconds(
    instance: Instance, configurations: Iterable[tuple[int, Configuration]], asks_users_code: bool
) -> dict[int, float]:
    """For each slot, a guess at a job's seconds on `instance`, divided by its tasks × employees."""
    guesses = {}
    for slot, one in configurations:
        asks = asks_users_code or one.traits.trusted
        solver = one.solver_settings() if asks else SolverSettings()
        seconds = one.seconds(instance, one.model.on(instance), solver)
        guesses[slot] = seconds / len(instance.tasks) / len(instance.employees)
    return guesses
