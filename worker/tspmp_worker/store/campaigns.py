"""The store's operations on campaigns. `campaigns.lua` says what each does."""

import hashlib
import json
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from tspmp_core.errors import Diagnostic, TspmpError, notify, suggest
from tspmp_worker import settings
from tspmp_worker.errors import Damaged, NewerFormat, UnknownCampaign
from tspmp_worker.store import FORMAT
from tspmp_worker.store.connection import Access, Connection
from tspmp_worker.store.offers import Offer, parse_offer
from tspmp_worker.store.pages import Piece, Span

T = TypeVar("T")

DIGEST_LENGTH = 24
# One call moves no more than this, so that it holds the server up for milliseconds.
_MOST_ITEMS = 1_000
_MOST_BYTES = 2**21


class JobRange(NamedTuple):
    """Jobs to queue. The first job of their `part` names it; each may take `guess` seconds.

    Jobs are served the longest first, except that those `in_order` go by their numbers.
    """

    algorithm: str
    first: int
    stop: int
    part: int
    guess: float
    in_order: bool = False


class RunningBatch(NamedTuple):
    """`seconds` is what it should take, `measured` or guessed. An overdue one names its `job`.

    It is `silent` if its worker has missed several heartbeats.
    """

    seconds: float
    elapsed: float
    measured: bool
    job: str
    silent: bool = False


class Retry(NamedTuple):
    """A job that failed so many `seconds` ago, and waits for another worker's opinion."""

    job: str
    kind: str
    seconds: float


class Outlook(NamedTuple):
    """A queue's work. `seconds` of it wait; the `longest` jobs are given as (seconds, number).

    It has been `unserved` for so many seconds, since a batch last began.
    """

    seconds: float
    running: list[RunningBatch]
    longest: list[tuple[float, int]]
    retries: Sequence[Retry] = ()
    unserved: float = 0.0


class Header(NamedTuple):
    """A campaign's state. Its `offers` are the queues that still have work.

    `discards` counts how often runs were discarded. Releases before 0.3 recorded no `submitters`.
    `tuning` has the fields of a `TuningProgress`. The configurations in `stopped` have only failed.
    """

    id: str
    name: str
    format: int
    manifest_digest: str
    total: int
    done: int
    failed: int
    cancelled: bool
    submitted: int
    priority: int
    failures: dict[str, dict[str, Any]]
    offers: list[Offer]
    outlooks: list[Outlook]
    discards: int = 0
    submitters: tuple[str, ...] = ()
    tuning: dict[str, Any] | None = None
    stopped: frozenset[int] = frozenset()

    @property
    def idle(self) -> bool:
        """Jobs are left but none is queued: it was cancelled, or a resume was cut short."""
        return not self.offers and self.done + self.failed < self.total


def digest_of(definition: bytes) -> str:
    return hashlib.sha256(definition).hexdigest()[:DIGEST_LENGTH]


def in_calls(items: Iterable[tuple[T, int]]) -> Iterator[list[T]]:
    """Group items, each given with its size in bytes, into what one call may carry."""
    group: list[T] = []
    carried = 0
    for item, size in items:
        group.append(item)
        carried += size
        if len(group) == _MOST_ITEMS or carried >= _MOST_BYTES:
            yield group
            group, carried = [], 0
    if group:
        yield group


class Catalogue:
    """The campaigns on a server, by name."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._call = connection.call
        self._older_tuning = lru_cache(4096)(self._tuning_in_manifest)

    def headers(self) -> Iterator[Header]:
        """Every campaign that can be read. The others are named in a notice."""
        for name in self._names():
            try:
                if header := self.find(name):
                    yield header
            except (Damaged, NewerFormat) as error:
                notify(f"Leaving out {name!r}: {error}")

    def _names(self) -> list[str]:
        return sorted(name.decode() for name in self._call(Access.READ, "names"))

    def find(self, name: str) -> Header | None:
        if (reply := self._call(Access.READ, "state", name=name, format=FORMAT)) is None:
            return None
        found = json.loads(reply)
        # Lua has one empty table, which a server may encode as a list.
        state, failures, offers = (dict(found[key]) for key in ("state", "failures", "offers"))
        if "format" not in state:
            raise Damaged
        if int(state["format"]) > FORMAT:
            raise NewerFormat(
                f"campaign {name!r} is stored in format {state['format']}, and this release reads "
                f"format {FORMAT}. Upgrade tspmp."
            )
        return Header(
            id=found["id"],
            name=name,
            format=int(state["format"]),
            manifest_digest=state["edition"],
            total=int(state["total"]),
            done=int(state["done"]),
            failed=int(state["failed"]),
            cancelled=state["cancelled"] == "1",
            submitted=int(state["submitted"]),
            failures={reason: json.loads(text) for reason, text in failures.items()},
            priority=int(state.get("priority", 0)),
            offers=[parse_offer(queue, text) for queue, text in sorted(offers.items())],
            outlooks=[
                Outlook(
                    one["seconds"],
                    list(map(RunningBatch._make, one["running"])),
                    list(one["longest"]),
                    list(map(Retry._make, one["retries"])),
                    one["unserved"],
                )
                for one in found["outlooks"]
            ],
            discards=int(state.get("discards", 0)),
            submitters=tuple(json.loads(state.get("submitters", "[]"))),
            tuning=self._tuning(found["id"], state),
            stopped=frozenset(map(int, found["stopped"])),
        )

    def _tuning(self, id: str, state: Mapping[str, str]) -> dict[str, Any] | None:
        if "tuning" in state or "submitters" in state:
            progress: dict[str, Any] | None = json.loads(state.get("tuning", "null"))
            return progress
        return self._older_tuning(id, state["edition"])

    def _tuning_in_manifest(self, id: str, digest: str) -> dict[str, Any] | None:
        """Release 0.2 marked a tuning only there. A fault is left for the manifest's readers."""
        with suppress(Damaged, UnknownCampaign):
            manifest = json.loads(next(CampaignStore(self.connection, id).definitions([digest])))
            if "race" in manifest:
                stage = "test" if manifest.get("testing") else "race"
                return {"stage": stage, "candidates": len(manifest["race"].get("candidates", ()))}
        return None

    def get(self, name: str) -> Header:
        if header := self.find(name):
            return header
        raise self._unknown(name)

    @contextmanager
    def upload(self, name: str) -> Iterator["CampaignStore"]:
        """Room for a new campaign, which is freed again unless it is committed."""
        store = CampaignStore(self.connection, secrets.token_hex(8))
        self._call(Access.WRITE, "upload", id=store.id, name=name)
        try:
            yield store
        finally:
            with suppress(TspmpError):  # What is left goes with the next use of the name.
                self._call(Access.UPKEEP, "discard", id=store.id)
                self._empty_trash()

    def delete(self, name: str) -> None:
        with suppress(Damaged):
            self.find(name)  # We do not know the keys of a newer format.
        found = self._call(Access.UPKEEP, "delete", name=name)
        self._empty_trash()
        if not found:
            raise self._unknown(name)

    def _empty_trash(self) -> None:
        while self._call(Access.UPKEEP, "empty_trash"):
            pass

    def _unknown(self, name: str) -> UnknownCampaign:
        remedy = suggest(name, self._names()) or "This server has none yet: submit one."
        return UnknownCampaign(Diagnostic(f"there is no campaign {name!r}", remedy))


class CampaignStore:
    """The data of one campaign, by its id.

    Given the `discards` of a header, it raises `Changed` rather than read after another discard.
    """

    def __init__(self, connection: Connection, id: str, discards: int | None = None) -> None:
        self.id, self.discards = id, discards
        self._connection = connection

    def define(self, definitions: Iterable[bytes]) -> None:
        """Store documents under their digests."""
        for group in in_calls((text, len(text)) for text in definitions):
            self._call(Access.WRITE, "define", *group, digests=list(map(digest_of, group)))

    def definitions(self, digests: Iterable[str], size: int = 0) -> Iterator[bytes]:
        """The documents with these digests, each of about `size` bytes."""
        for group in in_calls((digest, size) for digest in digests):
            for text in self._call(Access.READ, "definitions", digests=group):
                if text is None:
                    raise Damaged
                yield text

    def commit(
        self,
        name: str,
        manifest_digest: str,
        total: int,
        *,
        previous: str = "",
        offers: Mapping[str, Offer] | None = None,
        work: Sequence[JobRange] = (),
        restart: bool = False,
        frees: bool = False,
        priority: int = 0,
        versions: Sequence[str] = (),
        done: int = 0,
        cancelled: bool = False,
        tuning: Mapping[str, Any] | None = None,
    ) -> bool:
        """Follow the `previous` manifest, if it is still the last, and queue `work`."""
        return bool(
            self._call(
                Access.WRITE,
                "commit",
                name=name,
                format=FORMAT,
                manifest_digest=manifest_digest,
                previous=previous,
                total=total,
                work=_by_algorithm(offers or {}, work),
                restart=restart,
                frees=frees,
                submitter=settings.user(),
                priority=priority,
                versions=versions,
                done=done,
                cancelled=cancelled,
                tuning=json.dumps(tuning) if tuning else False,
            )
        )

    def halt(self, cancel: bool, only_older: bool = False) -> tuple[int, str] | None:
        """Stop all work, for good or for a `refill`. Returns the epoch and manifest's digest."""
        reply = self._call(
            Access.UPKEEP, "halt", cancel=cancel, only_older=only_older, format=FORMAT
        )
        return (reply[0], reply[1].decode()) if reply else None

    def refill(
        self, epoch: int, offers: Mapping[str, Offer], work: Sequence[JobRange], total: int
    ) -> int | None:
        """Queue `work` as all that is left, and count it. None if the `epoch` has passed."""
        for some in in_calls((one, 0) for one in work):
            self._call(Access.WRITE, "refill", epoch=epoch, work=_by_algorithm(offers, some))
        left = sum(one.stop - one.first for one in work)
        terms = {"epoch": epoch, "format": FORMAT, "done": total - left}
        return left if self._call(Access.WRITE, "refill", work={}, **terms) else None

    def prioritise(self, priority: int) -> None:
        self._call(Access.UPKEEP, "prioritise", priority=priority)

    def history(self) -> list[tuple[float, int]]:
        points = (point.split() for point in self._call(Access.READ, "history"))
        return [(float(at), int(done)) for at, done in points]

    def tracebacks(self) -> dict[str, dict[str, Any]]:
        """The details of each kind of failure."""
        flat = self._call(Access.READ, "tracebacks")
        return {kind.decode(): json.loads(t) for kind, t in zip(flat[::2], flat[1::2], strict=True)}

    def versions(self) -> list[str]:
        return [version.decode() for version in self._call(Access.READ, "versions")]

    def read(self, spans: Iterable[Span], recorded: bool = False) -> bytes:
        """The bytes of all `spans`, with zeros for what is absent unless it must be `recorded`."""
        found: list[bytes] = []
        for group in in_calls((span, span.length) for span in spans):
            for span, data in zip(group, self._call(Access.READ, "read", spans=group), strict=True):
                if recorded and len(data) < span.length:
                    raise Damaged
                found.append(data.ljust(span.length, b"\0"))
        return b"".join(found)

    def write(self, pieces: Iterable[Piece]) -> None:
        for group in in_calls((piece, len(piece.data)) for piece in pieces):
            places = [piece[:3] for piece in group]
            self._call(
                Access.WRITE, "write", *(p.data for p in group), places=places, attachments=[]
            )

    def free_pages(self, pages: Iterable[str]) -> None:
        for group in in_calls((page, 0) for page in pages):
            self._call(Access.UPKEEP, "free", pages=group)

    def attachments(self, kind: str, jobs: Iterable[int]) -> Iterator[bytes | None]:
        """What these jobs keep of one `kind`, such as `curves`, besides score and plan."""
        for group in in_calls((job, 0) for job in jobs):
            yield from self._call(Access.READ, "attachments", kind=kind, jobs=group)

    def all_attachments(self, kind: str) -> Iterator[dict[int, bytes]]:
        """The same for all jobs, some at a time."""
        cursor = None
        while cursor != b"0":
            at = (cursor or b"0").decode()
            cursor, found = self._call(Access.READ, "scan_attachments", kind=kind, cursor=at)
            yield dict(zip(map(int, found[::2]), found[1::2], strict=True))

    def write_attachments(self, kind: str, contents: Mapping[int, bytes]) -> None:
        for jobs in in_calls((job, len(content)) for job, content in contents.items()):
            values, named = (contents[job] for job in jobs), [(kind, job) for job in jobs]
            self._call(Access.WRITE, "write", *values, places=[], attachments=named)

    def free_attachments(self, kind: str, jobs: Sequence[int]) -> None:
        self._call(Access.UPKEEP, "free", kind=kind, jobs=jobs)

    def _call(self, access: Access, operation: str, *values: bytes, **arguments: Any) -> Any:
        arguments |= {"id": self.id, "must_exist": True}
        # Definitions are never freed, so a status that needs only those cannot fail.
        if access is Access.READ and operation != "definitions" and self.discards is not None:
            arguments["discards"] = self.discards
        return self._connection.call(access, operation, *values, **arguments)


def _by_algorithm(offers: Mapping[str, Offer], work: Iterable[JobRange]) -> dict[str, Any]:
    queues: dict[str, Any] = {}
    for one in work:
        queue = queues.setdefault(
            one.algorithm, {"offer": offers[one.algorithm].dump(), "ranges": []}
        )
        queue["ranges"].append(one[1:])
    return queues
