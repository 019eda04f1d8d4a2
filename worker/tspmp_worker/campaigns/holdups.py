"""Why a campaign makes no progress, in sentences.

A sentence holds no figure that changes, so a command that follows the campaign says it only once.
"""

from collections.abc import Iterator, Sequence

from tspmp_core.errors import listing
from tspmp_worker.store.campaigns import Header
from tspmp_worker.store.heartbeats import Heartbeat

NO_WORKER = "No worker is alive. Start one with `tspmp worker`."
NO_WORKER_FOR_FILES = (
    "No worker is alive. Start one with `tspmp worker --accept-code`, as the campaign brings code."
)
LAUNCHING = "Workers are being started on other machines."
COMPILING = "A worker is compiling tspmp’s kernels, which it does once on each machine."
_MOST_NAMED = 3
_RETRY_SECONDS = 2
_TURN_SECONDS = 10
"""A shorter wait for another worker, or for a turn among equals, needs no explanation."""


def holdups(
    header: Header, willing: Sequence[Heartbeat], serving: Sequence[Heartbeat], full: str | None
) -> Iterator[str]:
    """`willing` are the workers that may take the campaign, and `serving` those that can."""
    if header.idle and header.tuning:
        yield "It is a tuning, and goes on while `tspmp tune` runs on its file."
    elif header.idle:
        yield "None of its jobs is queued. `tspmp resume` queues them."
    launchers = [one for one in header.launchers if any(map(one.may_serve, header.offers))]
    queued = [note for one in launchers for note in one.notes]
    if full:
        yield full[0].upper() + full[1:]
    elif not (willing or queued):
        has_files = any(offer.files for offer in header.offers)
        yield LAUNCHING if launchers else NO_WORKER_FOR_FILES if has_files else NO_WORKER
    yield from queued
    yield from _unfit_workers(header, willing)
    yield from _preparing_workers(header, serving)
    running = [batch for one in header.outlooks for batch in one.running]
    if serving and any(batch.silent for batch in running):
        yield "A worker that holds jobs has fallen silent. They go to others when its lease ends."
    if any(retry.seconds > _RETRY_SECONDS for one in header.outlooks for retry in one.retries):
        yield "Jobs that failed on one worker wait for a try on another. `tspmp logs` shows why."
    if serving and not running:
        yield from _occupied_workers(header, serving)


def _unfit_workers(header: Header, workers: Sequence[Heartbeat]) -> Iterator[str]:
    for offer in header.offers:
        obstacles = [offer.obstacle_now(beat) for beat in workers]
        if workers and all(obstacles):
            causes = dict.fromkeys(
                f"the worker on {beat['host']} (tspmp {beat['version']}) {cause}"
                for beat, cause in zip(workers, obstacles, strict=True)
            )
            named = "; ".join(list(causes)[:_MOST_NAMED])
            yield f"No live worker can run the {offer.algorithm!r} jobs: {named}."


def _preparing_workers(header: Header, workers: Sequence[Heartbeat]) -> Iterator[str]:
    doing = [
        (beat["preparing"].get(offer.queue), beat["host"], offer.algorithm)
        for offer in header.offers
        for beat in workers
    ]
    if any(what == "compiling" for what, _, _ in doing):
        yield COMPILING
    loading = dict.fromkeys(one[1:] for one in doing if one[0] == "loading")
    for host, algorithm in list(loading)[:_MOST_NAMED]:
        yield f"The worker on {host} is still loading {algorithm!r}."


def _occupied_workers(header: Header, workers: Sequence[Heartbeat]) -> Iterator[str]:
    """Why workers that could run the campaign run none of its jobs."""
    if not (staying := [beat for beat in workers if not beat["draining"]]):
        yield "Every worker that could run it is draining. Start another with `tspmp worker`."
        return
    others = {name: rank for beat in staying for name, rank in beat["serving"].items()}
    if header.name in others:
        return
    if above := sorted(repr(name) for name, rank in others.items() if rank > header.priority):
        yield f"It waits behind {listing(above, _MOST_NAMED)}, of a higher priority."
    elif others and all(one.unserved > _TURN_SECONDS for one in header.outlooks):
        yield "It waits for its turn, as the workers are busy with other campaigns."
