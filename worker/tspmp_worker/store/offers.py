"""What a queue with work needs of a worker, and why a worker may not meet that."""

import json
from functools import lru_cache
from typing import NamedTuple

from tspmp_core.text import is_algorithm_file
from tspmp_worker.store import FORMAT
from tspmp_worker.store.heartbeats import Abilities, Heartbeat


class Offer(NamedTuple):
    """A queue that has work: the jobs of campaign `id`, called `name`, for one algorithm.

    Every format keeps the first seven fields, so that any worker can tell why it must decline.
    `code_digest` is None for a built-in algorithm, and where format 1 did not record it.
    """

    id: str
    name: str
    algorithm: str
    revision: int
    overwork: tuple[str, ...] = ()
    format: int = FORMAT
    queue: str = ""
    code_digest: str | None = None
    priority: int = 0
    models: tuple[tuple[str, str], ...] = ()
    """The path and the digest of each model file that some of the jobs need."""

    @property
    def files(self) -> dict[str, str | None]:
        """The digest of each file that a worker must be willing to run."""
        own = {self.algorithm: self.code_digest} if is_algorithm_file(self.algorithm) else {}
        return own | dict(self.models)

    def dump(self) -> str:
        return json.dumps(self._asdict())

    def obstacle(self, worker: Abilities) -> str | None:
        """Why this worker may not serve the queue, as the end of a sentence about it."""
        if worker["format"] < self.format:
            return f"uses storage format {worker['format']}, not {self.format}"
        for path, wanted in () if worker["accepts_code"] else self.files.items():
            if wanted not in worker["trusted"]:
                if worker["campaign"]:
                    return f"has not read this version of {path!r} from a file of its own"
                return f"was started without --accept-code, which the file {path!r} needs"
        if is_algorithm_file(self.algorithm):
            return None
        if self.algorithm not in worker["solvers"]:
            return f"lacks the algorithm {self.algorithm!r}"
        if (revision := worker["solvers"][self.algorithm]) != self.revision:
            return (
                f"has revision {revision} of {self.algorithm!r}, not {self.revision}, "
                "so its results would differ"
            )
        if self.code_digest and (digest := worker["code"].get(self.algorithm)) != self.code_digest:
            return (
                f"has other code for {self.algorithm!r} (digest {digest:.12}, not "
                f"{self.code_digest:.12}). Install the same there, and restart it"
            )
        return None

    def obstacle_now(self, worker: Heartbeat) -> str | None:
        """The same for a running worker, which may also have failed to load the algorithm."""
        if reason := worker["cannot_load"].get(self.queue):
            return f"cannot load {self.algorithm!r}: {reason}"
        return self.obstacle(worker)


@lru_cache(4096)
def parse_offer(queue: str, text: str | bytes) -> Offer:
    offer = Offer(**{key: value for key, value in json.loads(text).items() if key in Offer._fields})
    models = tuple((path, digest) for path, digest in offer.models)
    return offer._replace(queue=queue, overwork=tuple(offer.overwork), models=models)
