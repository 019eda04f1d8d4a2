"""A command's workers on other machines, with the gateway that they share."""

import secrets
import threading
import time
from contextlib import ExitStack, suppress
from typing import Any

from tspmp_core.errors import TspmpError, notify
from tspmp_worker import settings
from tspmp_worker.errors import ServerFull, Unreachable
from tspmp_worker.launching.gateway import Gateway
from tspmp_worker.launching.machines import Machines
from tspmp_worker.launching.release import Archives
from tspmp_worker.launching.slurm import Slurm
from tspmp_worker.launching.ssh import SshHost
from tspmp_worker.store.campaigns import Catalogue, Header, Launcher
from tspmp_worker.store.connection import Connection
from tspmp_worker.store.heartbeats import LiveWorker
from tspmp_worker.store.offers import Offer
from tspmp_worker.store.workers import WorkerStore, live_workers

_LEAVING_SECONDS = 6


class RemoteWorkers(ExitStack):
    """Looks after them from a thread, until it is closed. `options` are `WorkerOptions`."""

    def __init__(self, url: str | None, options: dict[str, Any]) -> None:
        super().__init__()
        self._connection, self._options = Connection(url, patient=False), options
        self._store = WorkerStore(self._connection, secrets.token_hex(8), settings.lease())
        self._hosts: list[SshHost] = []
        self._slurm: Slurm | None = None
        self._last_beat: LiveWorker | None = None
        self._error: TspmpError | None = None
        self._stopping, self._notes = threading.Event(), list[str]()

    def start(self, machines: Machines) -> None:
        self.callback(self._connection.close)
        gateway = Gateway(self._connection.address, public=bool(machines.slurm))
        self.callback(gateway.close)
        orders = {"options": self._options | {"remote": True}, "lease": self._store.lease}
        if machines.slurm:
            self._slurm = Slurm(machines, gateway, orders)
            self.callback(self._stop_slurm, self._slurm)
            if not self._demand()[0]:
                self._slurm.check_options()
        self._step()
        archives = Archives()
        for name in machines.ssh:
            self._hosts.append(SshHost(name, machines.remote_command, gateway, orders, archives))
            self.callback(self._hosts[-1].join)
        thread = threading.Thread(target=self._keep, daemon=True)
        thread.start()
        self.callback(self._stop, thread)

    def failures(self) -> list[str | None]:
        """For each host, and for Slurm, why it has given up, if it has."""
        if self._error:
            raise self._error
        return [one.failure for one in [*self._hosts, self._slurm] if one]

    def _keep(self) -> None:
        while not self._stopping.wait(min(1.0, self._store.lease / 4)):
            try:
                with suppress(Unreachable, ServerFull):  # The workers say so, and wait.
                    self._step()
            except TspmpError as error:
                self._error = error
                return

    def _step(self) -> None:
        told = self._notes
        if slurm := self._slurm:
            slurm.step(live_workers(self._connection), *self._demand())
            self._last_beat = next(iter(slurm.beats.values()), self._last_beat)
            self._notes = slurm.notes
        if not self._options["campaign"]:  # Otherwise the campaign's status shows them.
            for note in sorted({*self._notes} - {*told}):
                notify(note)
        self._store.announce_launcher(self._options | {"notes": self._notes})

    def _demand(self) -> tuple[int, bool]:
        """At least how many jobs wait for our workers, and whether any campaign has work."""
        names = {offer.name for offer in self._store.offers() if self._may_serve(offer)}
        headers = Catalogue(self._connection).headers(sorted(names))
        return sum(map(_waiting, headers)), bool(names)

    def _may_serve(self, offer: Offer) -> bool:
        unfit = self._last_beat and offer.obstacle(self._last_beat)
        return Launcher(**self._options).may_serve(offer) and not unfit

    def _stop(self, thread: threading.Thread) -> None:
        self._stopping.set()
        for host in self._hosts:
            host.stop()
        thread.join()
        with suppress(TspmpError):
            self._store.announce_launcher(None)

    def _stop_slurm(self, slurm: Slurm) -> None:
        """The workers need the gateway to hand their batches back."""
        slurm.stop()
        ours, deadline = (
            {b["id"] for b in slurm.beats.values()},
            time.monotonic() + _LEAVING_SECONDS,
        )
        with suppress(TspmpError):
            while time.monotonic() < deadline:
                if not any(beat["id"] in ours for beat in live_workers(self._connection)):
                    break
                time.sleep(0.1)


def _waiting(header: Header) -> int:
    if header.offers and not header.outlooks:  # It is in an older format, which a worker converts.
        return 1
    return sum(
        max(sum(jobs for _, jobs in one.longest) + len(one.retries), not one.running)
        for one in header.outlooks
    )
