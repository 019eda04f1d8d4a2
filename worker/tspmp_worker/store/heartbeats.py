"""What a worker says of itself. The store keeps it as JSON, and its scripts read it too."""

from typing import Any, TypedDict, cast


class Abilities(TypedDict):
    """What decides which queues it may serve."""

    format: int
    solvers: dict[str, int]
    """The revision of each installed algorithm."""
    code: dict[str, str]
    """The digest of each plug-in."""
    accepts_code: bool
    trusted: tuple[str, ...]
    """The digests of the files that it may run without that."""
    campaign: str | None
    """The only one that it serves."""


class Heartbeat(Abilities):
    """Queues go by their names, and campaigns by their ids unless stated."""

    host: str
    pid: int
    version: str
    slurm_job: str
    """Its name and its id, if the worker is a task of a job array."""
    declined: dict[str, bool]
    """The queues that it leaves to others."""
    cannot_load: dict[str, str]
    """Those among them whose algorithm fails to load, with the cause."""
    draining: bool
    processes: int
    busy: int
    done: int
    preparing: dict[str, str]
    """`loading` or `compiling`, for the queues for which that takes long."""
    serving: dict[str, int]
    """The priority of each campaign that it is running, by name."""
    rate: float
    rates: dict[str, float]
    shares: dict[str, float]
    """These three are those of `Speed`."""


class LiveWorker(Heartbeat):
    """A last heartbeat: when it was `seen` by the server's clock, and the `silence` since."""

    id: str
    seen: float
    silence: float


def live_worker(stored: dict[str, Any], now: float) -> LiveWorker:
    """A stored heartbeat, with what the workers of earlier releases do not say filled in."""
    unsaid: dict[str, Any] = {"id": "", "accepts_code": False, "trusted": (), "draining": False}
    unsaid["slurm_job"] = ""
    unsaid |= {key: {} for key in ("code", "cannot_load", "preparing", "serving", "shares")}
    derived = {
        "rate": sum(stored.get("rates", {}).values()),
        "silence": max(0.0, now - stored["seen"]),
    }
    return cast(LiveWorker, unsaid | derived | stored)
