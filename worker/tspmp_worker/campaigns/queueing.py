"""Putting a campaign on a server, adding to it, and queueing what it lacks."""

from collections.abc import Iterator
from dataclasses import dataclass

from tspmp_core.campaign import Campaign
from tspmp_core.errors import TspmpError, notify, refuse
from tspmp_worker.campaigns.changes import differences, name_taken, revised
from tspmp_worker.campaigns.numbering import extend
from tspmp_worker.errors import UnknownCampaign
from tspmp_worker.store.campaigns import CampaignStore, Catalogue, digest_of
from tspmp_worker.store.connection import Connection
from tspmp_worker.store.manifest import Manifest
from tspmp_worker.store.reading import StoredCampaign
from tspmp_worker.store.workers import Offer

_TRIES = 20


@dataclass(frozen=True)
class Receipt:
    """What `Client.submit` did.

    Attributes:
        name: The campaign's name.
        total: All its jobs.
        added: The jobs that are new, which is 0 if the server had them all.
    """

    name: str
    total: int
    added: int


def submit(catalogue: Catalogue, campaign: Campaign) -> Receipt:
    """Queue the jobs that the server does not have yet. Rival clients take turns."""
    refuse(campaign.faults())
    warn_of_eviction(catalogue.connection)
    for _ in range(_TRIES):
        try:
            if (added := _try_submit(catalogue, campaign)) is not None:
                return Receipt(campaign.name, campaign.total, added)
        except UnknownCampaign:
            continue  # A rival's campaign has displaced our upload, or ours was deleted.
    raise TspmpError(f"campaign {campaign.name!r} keeps changing on the server. Submit it again.")


def requeue(store: CampaignStore) -> int:
    """Start anew on every job that has no run, and count them."""
    while True:
        epoch, manifest_digest = store.halt(cancel=False)
        stored = StoredCampaign(store, manifest_digest)
        if (left := store.refill(epoch, stored.unrecorded(), stored.manifest.total)) is not None:
            return left


def offers(store: CampaignStore, manifest: Manifest) -> Iterator[Offer]:
    """The campaign's queues."""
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


def _try_submit(catalogue: Catalogue, campaign: Campaign) -> int | None:
    """How many jobs were added, or None if the campaign changed under our hands."""
    header = catalogue.find(campaign.name)
    if header is None:
        with catalogue.upload(campaign.name) as store:
            return _publish(store, Manifest(name=campaign.name), "", campaign)
    stored = StoredCampaign(CampaignStore(catalogue.connection, header.id), header.manifest_digest)
    if found := list(differences(stored.campaign, campaign)):
        raise name_taken(campaign.name, found)
    if campaign.total == header.total:
        return 0
    if found := list(revised(stored.manifest.revisions)):
        raise name_taken(campaign.name, found)
    return _publish(stored.store, stored.manifest, header.manifest_digest, campaign)


def _publish(store: CampaignStore, old: Manifest, previous: str, campaign: Campaign) -> int | None:
    manifest, definitions = extend(old, campaign)
    text = manifest.dump()
    store.define([*definitions, text])
    paces = _paces(campaign)
    queues = {offer: paces[offer.algorithm] for offer in offers(store, manifest)}
    work = list(manifest.work(old.total, manifest.total))
    if store.commit(
        campaign.name, digest_of(text), manifest.total, queues, previous=previous, work=work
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
