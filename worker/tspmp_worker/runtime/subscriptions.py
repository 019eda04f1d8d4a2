"""Which of the server's queues a worker takes messages from."""

from collections.abc import Callable
from contextlib import suppress

from tspmp_core.errors import TspmpError, notify
from tspmp_worker.campaigns.queueing import requeue
from tspmp_worker.errors import UnknownCampaign
from tspmp_worker.runtime.backoff import Backoff
from tspmp_worker.store import FORMAT
from tspmp_worker.store.campaigns import CampaignStore
from tspmp_worker.store.heartbeats import Abilities
from tspmp_worker.store.offers import Offer
from tspmp_worker.store.workers import WorkerStore


class Subscriptions:
    """The offers that a worker with these `abilities` can serve, by the names of their queues.

    Attributes:
        declined: The other queues, each with the reason.
        cannot_load: The servable queues whose algorithm has failed to load here, with the cause.
    """

    def __init__(self, store: WorkerStore, abilities: Callable[[], Abilities]) -> None:
        self._store, self._abilities = store, abilities
        self._offers: list[Offer] | None = None
        self.backoff = Backoff(store.lease)
        self.servable: dict[str, Offer] = {}
        self.declined: dict[str, str] = {}
        self.cannot_load: dict[str, str] = {}

    def refresh(self) -> bool:
        """Look at the server's offers, and return whether they have changed.

        Raises:
            TspmpError: The worker is for one campaign, and cannot serve it.
        """
        if (offers := self._store.offers()) is self._offers:
            return False
        abilities, before, told = self._abilities(), self.servable, self.declined
        self.servable, self.declined = {}, {}
        for offer in offers:
            if abilities["campaign"] not in (None, offer.name):
                continue
            if not (obstacle := offer.obstacle(abilities)):
                self._accept(offer)
            elif abilities["campaign"]:
                raise TspmpError(f"cannot run campaign {offer.name!r}: this tspmp {obstacle}")
            else:
                self.declined[offer.queue] = obstacle
                if told.get(offer.queue) != obstacle:
                    notify(f"Leaving jobs of {offer.name!r} to others: this worker {obstacle}.")
        for queue, offer in before.items():
            if self.servable.get(queue) != offer:  # It has ended, or has new code.
                self.forgive(queue)
        self._offers = offers
        return True

    def forgive(self, queue: str) -> None:
        """Forget that the queue's batches have failed here."""
        self.backoff.reset(queue)
        self.cannot_load.pop(queue, None)

    def _accept(self, offer: Offer) -> None:
        if offer.format == FORMAT:
            self.servable[offer.queue] = offer
        else:  # Its jobs are queued anew in our format, which changes the offers.
            with suppress(UnknownCampaign):
                requeue(CampaignStore(self._store.connection, offer.id), only_older=True)
