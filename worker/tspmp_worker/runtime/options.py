"""How a worker was asked to run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WorkerOptions:
    """The options of `tspmp worker`, and those of the workers that other commands start.

    Attributes:
        processes: The size of the pool. By default, the cores that affinity and cgroup allow.
        campaign: Serve this campaign alone, and say little.
        idle_seconds: Exit after this long without work.
        wait_for_server: Wait if the server is not up at the start.
        accept_code: Run any algorithm file that comes with a campaign.
        trusted: Otherwise, the digests of the only files that may run.
        max_memory: The bytes above which a process is replaced.
        grace_seconds: How long running jobs may go on after SIGTERM.
        node: The worker's name in Celery's tools.
        events: Send Celery's task events from the start.
        remote: A command on another machine has started it.
    """

    processes: int | None = None
    campaign: str | None = None
    idle_seconds: float | None = None
    wait_for_server: bool = False
    accept_code: bool = False
    trusted: tuple[str, ...] = ()
    max_memory: int | None = None
    grace_seconds: float = 5
    node: str | None = None
    events: bool = False
    remote: bool = False
