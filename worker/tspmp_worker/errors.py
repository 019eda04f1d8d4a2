"""The errors of the service that a caller may want to tell apart."""

from tspmp_core.errors import InputError, TspmpError


class Unreachable(TspmpError):
    """The server does not answer."""


class NotReady(Unreachable):
    """The server has turned a command down for now: it is busy, `loading`, or a replica."""

    def __init__(self, message: str, loading: bool = False) -> None:
        super().__init__(message)
        self.loading = loading


class Refused(TspmpError):
    """The server, or our account on it, is unfit for tspmp. Waiting will not help."""


class WorkerFault(TspmpError):
    """A batch came to nothing on this worker, and has gone back for another to try."""


class ForOthers(WorkerFault):
    """All that waits in a queue has failed on this worker, or is likely to."""


class CannotLoad(WorkerFault):
    """A worker's process cannot load the algorithm of its batch."""


class ServerFull(TspmpError):
    """The server refuses to store more, for lack of memory or disk."""


class UnknownCampaign(InputError):
    """The server has no such campaign, or no longer."""


class Changed(TspmpError):
    """Runs were discarded while the campaign was being read."""

    def __init__(self) -> None:
        super().__init__(
            "runs of the campaign were discarded with --redo while it was being read, so what was "
            "read is incomplete. Try again."
        )


class TimedOut(TspmpError, TimeoutError):
    """A campaign did not end in the time allowed."""


class Damaged(TspmpError):
    """The server has evicted a part of a campaign."""

    def __init__(self) -> None:
        super().__init__(
            "the server has dropped a part of the campaign. Set its maxmemory-policy to "
            "noeviction, remove the campaign with `tspmp delete --yes`, and submit it again."
        )


class NewerFormat(TspmpError):
    """A later release has stored the campaign in a way that this one cannot read."""
