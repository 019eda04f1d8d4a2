"""The store's operations on campaigns. `campaigns.lua` says what each does."""

import hashlib
import json
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

from tspmp_core.errors import Diagnostic, TspmpError, notify, suggest
from tspmp_worker import settings
from tspmp_worker.errors import Damaged, NewerFormat, UnknownCampaign
from tspmp_worker.store import FORMAT
from tspmp_worker.store.connection import Access, Call, Connection
from tspmp_worker.store.offers import Offer, parse_offer
from tspmp_worker.store.pages import Piece, Span

T = TypeVar("T")

DIGEST_LENGTH = 24
# One call moves no more than this, so that it holds the server up for milliseconds.
_MOST_ITEMS = 1_000
_MOST_BYTES = 2**21
_SCANNED = 500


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


class Launcher(NamedTuple):
    """A command that starts workers on other machines. Its `notes` say what they wait for."""

    campaign: str | None
    trusted: Sequence[str]
    accept_code: bool
    notes: Sequence[str] = ()

    def may_serve(self, offer: Offer) -> bool:
        has_code = self.accept_code or all(one in self.trusted for one in offer.files.values())
        return has_code and self.campaign in (None, offer.name)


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
    launchers: Sequence[Launcher] = ()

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

    def headers(self, names: Sequence[str] | None = None) -> Iterator[Header]:
        """These campaigns, or all. Those that cannot be read are named in a notice."""
        names = self._names() if names is None else names
        calls = [Call({"name": name, "format": FORMAT}) for name in names]
        replies = self.connection.calls(Access.READ, "state", calls)
        for name, reply in zip(names, replies, strict=True):
            try:
                if reply:
                    yield self._header(name, reply)
            except (Damaged, NewerFormat) as error:
                notify(f"Leaving out {name!r}: {error}")

    def _names(self) -> list[str]:
        return sorted(name.decode() for name in self._call(Access.READ, "names"))

    def find(self, name: str) -> Header | None:
        reply = self._call(Access.READ, "state", name=name, format=FORMAT)
        return self._header(name, reply) if reply else None

    def histories(self, ids: Sequence[str]) -> list[list[tuple[float, int]]]:
        """For each of these campaigns, pairs of a time and the runs done by then."""
        replies = self.connection.calls(Access.READ, "history", [Call({"id": id}) for id in ids])
        return [[(float(at), int(done)) for at, done in map(bytes.split, r)] for r in replies]

    def tracebacks(self, ids: Sequence[str]) -> list[dict[str, dict[str, Any]]]:
        """For each of these campaigns, the details of each kind of failure."""
        replies = self.connection.calls(Access.READ, "tracebacks", [Call({"id": id}) for id in ids])
        pairs = (zip(flat[::2], flat[1::2], strict=True) for flat in replies)
        return [{kind.decode(): json.loads(text) for kind, text in own} for own in pairs]

    def _header(self, name: str, reply: bytes) -> Header:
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
            tuning=self._older_tuning(found["id"], state["edition"])
            if found["mentions_race"]
            else json.loads(state.get("tuning", "null")),
            stopped=frozenset(map(int, found["stopped"])),
            launchers=[Launcher(*map(one.get, Launcher._fields)) for one in found["launchers"]],
        )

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

    @property
    def stride(self) -> int:
        return self._connection.stride

    def define(self, definitions: Iterable[bytes]) -> None:
        """Store documents under their digests."""
        groups = in_calls((text, len(text)) for text in definitions)
        self._write("define", (Call({"digests": [*map(digest_of, g)]}, g) for g in groups))

    def definitions(self, digests: Iterable[str], size: int = 0) -> Iterator[bytes]:
        """The documents with these digests, each of about `size` bytes."""
        groups = in_calls((digest, size) for digest in digests)
        for text in self._read("definitions", (Call({"digests": group}) for group in groups)):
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

    def versions(self) -> list[str]:
        return [version.decode() for version in self._call(Access.READ, "versions")]

    def read(self, spans: Iterable[Span], recorded: bool = False) -> bytes:
        """The bytes of all `spans`, with zeros for what is absent unless it must be `recorded`."""
        found, spans = [], list(spans)
        groups = in_calls((span, span.length) for span in spans)
        replies = self._read("read", (Call({"spans": group}) for group in groups))
        for span, data in zip(spans, replies, strict=True):
            if recorded and len(data) < span.length:
                raise Damaged
            found.append(data.ljust(span.length, b"\0"))
        return b"".join(found)

    def write(self, pieces: Iterable[Piece]) -> None:
        calls = (
            Call({"places": [p[:3] for p in group], "attachments": []}, [p.data for p in group])
            for group in in_calls((piece, len(piece.data)) for piece in pieces)
        )
        self._write("write", calls)

    def free_pages(self, pages: Iterable[str]) -> None:
        for group in in_calls((page, 0) for page in pages):
            self._call(Access.UPKEEP, "free", pages=group)

    def attachments(self, kind: str, jobs: Iterable[int], size: int = 0) -> Iterator[bytes | None]:
        """What these jobs keep of one `kind`, such as `curves`. Each has about `size` bytes."""
        groups = in_calls((job, size) for job in jobs)
        return self._read("attachments", (Call({"kind": kind, "jobs": group}) for group in groups))

    def has_attachments(self, kind: str) -> bool:
        return bool(self._call(Access.READ, "has_attachments", kind=kind))

    def all_attachments(self, kind: str) -> Iterator[dict[int, bytes]]:
        """The same for all jobs, some at a time."""
        cursor = None
        while cursor != b"0":
            at = {"cursor": (cursor or b"0").decode(), "count": _SCANNED * self.stride}
            cursor, found = self._call(Access.READ, "scan_attachments", kind=kind, **at)
            yield dict(zip(map(int, found[::2]), found[1::2], strict=True))

    def write_attachments(self, attachments: Iterable[tuple[str, int, bytes]]) -> None:
        """Each is given as its kind, its job and its content."""
        calls = (
            Call({"places": [], "attachments": [a[:2] for a in group]}, [a[2] for a in group])
            for group in in_calls((one, len(one[2])) for one in attachments)
        )
        self._write("write", calls)

    def free_attachments(self, kind: str, jobs: Sequence[int]) -> None:
        self._call(Access.UPKEEP, "free", kind=kind, jobs=jobs)

    def _call(self, access: Access, operation: str, **arguments: Any) -> Any:
        return next(self._calls(access, operation, iter([Call(arguments)])))

    def _read(self, operation: str, calls: Iterator[Call]) -> Iterator[Any]:
        """The items of all replies, which are fetched as they are needed."""
        return chain.from_iterable(self._calls(Access.READ, operation, calls))

    def _write(self, operation: str, calls: Iterator[Call]) -> None:
        list(self._calls(Access.WRITE, operation, calls))

    def _calls(self, access: Access, operation: str, calls: Iterator[Call]) -> Iterator[Any]:
        own: dict[str, Any] = {"id": self.id, "must_exist": True}
        # Definitions are never freed, so a status that needs only those cannot fail.
        if access is Access.READ and operation != "definitions" and self.discards is not None:
            own["discards"] = self.discards
        while some := [Call({**a, **own}, values) for a, values in islice(calls, self.stride)]:
            yield from self._connection.calls(access, operation, some)


def _by_algorithm(offers: Mapping[str, Offer], work: Iterable[JobRange]) -> dict[str, Any]:
    queues: dict[str, Any] = {}
    for one in work:
        queue = queues.setdefault(
            one.algorithm, {"offer": offers[one.algorithm].dump(), "ranges": []}
        )
        queue["ranges"].append(one[1:])
    return queues
