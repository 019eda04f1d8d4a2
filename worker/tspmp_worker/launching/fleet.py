"""All workers that one command has started."""

from __future__ import annotations

import time
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Self

from tspmp_core.errors import TspmpError
from tspmp_core.usercode.loading import loaded_digests
from tspmp_worker.launching.machines import Machines
from tspmp_worker.runtime.local import LocalWorker

if TYPE_CHECKING:
    from tspmp_worker.launching.remote import RemoteWorkers


class Fleet:
    """The workers of `Client.launch`. They stop at the end of its `with` block, or on `close`."""

    def __init__(self, url: str | None, campaign: str | None, accept_code: bool = False) -> None:
        self._url, self._campaign, self._accept_code = url, campaign, accept_code
        self._local: LocalWorker | None = None
        self._remote: RemoteWorkers | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self, local: LocalWorker | None = None, machines: Machines | None = None) -> None:
        """Set workers to work, unless the fleet has those already.

        Args:
            local: A worker on this machine.
            machines: Other machines.
        """
        options: dict[str, Any] = {
            "campaign": self._campaign,
            "trusted": loaded_digests(),
            "accept_code": self._accept_code,
        }
        if local and not self._local:
            self._local = self._stack.enter_context(local)
            local.serve(self._url, **options)
        if machines and not self._remote:
            from tspmp_worker.launching.remote import RemoteWorkers

            self._remote = self._stack.enter_context(RemoteWorkers(self._url, options))
            self._remote.start(machines)

    def check(self) -> None:
        """Raise if all workers that were started are gone for good.

        Raises:
            TspmpError: They have stopped or failed, or `sbatch` refuses its options.
        """
        causes = self._remote.failures() if self._remote else []
        if self._local:
            causes.append("the local worker has stopped" if self._local.has_stopped else None)
        if causes and all(causes):
            none_left = "no worker is left. " if self._remote else ""
            raise TspmpError(f"{none_left}{'. '.join(map(str, causes))}. What is done is kept.")

    def wait(self) -> None:
        """Keep the workers going until Ctrl-C.

        Raises:
            TspmpError: As `check` does.
        """
        while True:
            self.check()
            time.sleep(0.2)

    def close(self) -> None:
        """Stop the workers. They record what they have finished, and hand back the rest."""
        self._stack.close()
