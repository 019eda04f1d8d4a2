"""The tracebacks of a campaign's failures, and what its jobs printed."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from tspmp_worker.status import Failure, failures_of
from tspmp_worker.store.campaigns import CampaignStore, Catalogue, Header

MOST_OUTPUTS = 1_000
"""As in `keys.lua`."""


@dataclass(frozen=True)
class FailureLog(Failure):
    """One kind of failure, with all that is kept of its first job.

    Attributes:
        traceback: Where the error arose. It is empty if the job's process died or was ended.
        output: What the job had printed.
        host: The machine that it ran on.
    """

    traceback: str = ""
    output: str = ""
    host: str = ""


@dataclass(frozen=True)
class JobOutput:
    """What one job printed.

    Attributes:
        job: The job, by instance, configuration and seed.
        output: Its standard output and error: the first 1,000 bytes and the last 3,000.
    """

    job: str
    output: str


@dataclass(frozen=True)
class Logs:
    """What `Client.logs` returns.

    Attributes:
        name: The campaign's name.
        failures: Each kind of failure, the commonest first.
        outputs: The output of up to 1,000 jobs: the first that printed any.
        retrying: The failures of jobs that wait for a try on another worker, up to 50 a queue.
    """

    name: str
    failures: tuple[FailureLog, ...]
    outputs: tuple[JobOutput, ...]
    retrying: tuple[FailureLog, ...] = ()

    @property
    def full(self) -> bool:
        """Whether the output of further jobs is dropped."""
        return len(self.outputs) >= MOST_OUTPUTS

    def to_json(self) -> dict[str, Any]:
        """The logs as `tspmp logs --format json` prints them."""
        return asdict(self) | {"full": self.full}


def read_logs(catalogue: Catalogue, header: Header, outputs: bool) -> Logs:
    logs = failure_logs(header, *catalogue.tracebacks([header.id]))
    store = CampaignStore(catalogue.connection, header.id)
    chunks = store.all_attachments("output") if outputs else ()
    printed = sorted(item for chunk in chunks for item in chunk.items())
    parts = (text.decode(errors="replace").partition("\n") for _, text in printed)
    return replace(logs, outputs=tuple(JobOutput(job, text) for job, _, text in parts))


def failure_logs(header: Header, details: Mapping[str, Mapping[str, Any]]) -> Logs:
    """The logs without outputs. `details` are the campaign's tracebacks."""

    def logged(failure: Failure) -> FailureLog:
        kind = f"{failure.reason}\n{failure.place}"
        return FailureLog(**asdict(failure), **details.get(kind, {}))

    failures, retrying = tuple(map(logged, failures_of(header))), defaultdict(list)
    for retry in (retry for one in header.outlooks for retry in one.retries):
        retrying[retry.kind].append(retry.job)
    kinds = ((kind.partition("\n"), jobs) for kind, jobs in retrying.items())
    waiting = (Failure(reason, len(jobs), jobs[0], place) for (reason, _, place), jobs in kinds)
    return Logs(header.name, failures, (), tuple(map(logged, waiting)))
