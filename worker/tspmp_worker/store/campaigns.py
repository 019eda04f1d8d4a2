"""The store's operations on campaigns. `campaigns.lua` says what each does."""

import hashlib
import json
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TypeVar

from tspmp_core.errors import Diagnostic, TspmpError, notify, suggest
from tspmp_worker.errors import Damaged, NewerFormat, UnknownCampaign
from tspmp_worker.store import FORMAT
from tspmp_worker.store.connection import Access, Connection
from tspmp_worker.store.pages import Piece, Span
from tspmp_worker.store.workers import Offer

T = TypeVar("T")

# One call moves no more than this, so that it holds the server up for milliseconds.
_MOST_ITEMS = 1_000
_MOST_BYTES = 2**21

Work = tuple[str, int, int]
"""An algorithm, and a range of jobs that use it."""


class Header(NamedTuple):
    """A campaign's state. Its `offers` still have work."""

    id: str
    name: str
    manifest_digest: str
    total: int
    done: int
    failed: int
    cancelled: bool
    submitted: int
    failures: dict[str, dict[str, Any]]
    offers: list[Offer]

    @property
    def idle(self) -> bool:
        """Jobs are left but none is queued: it was cancelled, or a resume was cut short."""
        return not self.offers and self.done + self.failed < self.total


def digest_of(definition: bytes) -> str:
    return hashlib.sha256(definition).hexdigest()[:24]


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
        if (reply := self._call(Access.READ, "state", name=name)) is None:
            return None
        found = json.loads(reply)
        # Lua has one empty table, which a server may encode as a list.
        state, failures, queues = (dict(found[key]) for key in ("state", "failures", "queues"))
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
            manifest_digest=state["edition"],
            total=int(state["total"]),
            done=int(state["done"]),
            failed=int(state["failed"]),
            cancelled=state["cancelled"] == "1",
            submitted=int(state["submitted"]),
            failures={reason: json.loads(text) for reason, text in failures.items()},
            offers=[Offer.parse(queue, text) for queue, text in sorted(queues.items())],
        )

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
    """The data of one campaign, by its id."""

    def __init__(self, connection: Connection, id: str) -> None:
        self.id = id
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
        queues: Mapping[Offer, float],
        *,
        previous: str = "",
        work: Sequence[Work] = (),
        versions: Sequence[str] = (),
        done: int = 0,
        cancelled: bool = False,
    ) -> bool:
        """Follow the `previous` manifest, if it is still the last. `queues` gives seconds a job."""
        described = {o.algorithm: {"offer": o.dump(), "pace": pace} for o, pace in queues.items()}
        return bool(
            self._call(
                Access.WRITE,
                "commit",
                name=name,
                format=FORMAT,
                manifest_digest=manifest_digest,
                previous=previous,
                total=total,
                queues=described,
                work=work,
                versions=versions,
                done=done,
                cancelled=cancelled,
            )
        )

    def halt(self, cancel: bool) -> tuple[int, str]:
        """Stop all work, for good or for a `refill`. Returns the epoch and manifest's digest."""
        epoch, manifest_digest = self._call(Access.UPKEEP, "halt", cancel=cancel)
        return epoch, manifest_digest.decode()

    def refill(self, epoch: int, work: Iterable[Work], total: int) -> int | None:
        """Queue `work` as all that is left, and count it. None if the `epoch` has passed."""
        left = 0
        for group in in_calls((ranges, 0) for ranges in work):
            left += sum(stop - first for _, first, stop in group)
            self._call(Access.WRITE, "refill", epoch=epoch, work=group, done=None)
        begun = self._call(Access.WRITE, "refill", epoch=epoch, work=[], done=total - left)
        return left if begun else None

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
            self._call(Access.WRITE, "write", *(p.data for p in group), places=places, curves=[])

    def curves(self, jobs: Iterable[int]) -> Iterator[bytes | None]:
        for group in in_calls((job, 0) for job in jobs):
            yield from self._call(Access.READ, "curves", jobs=group)

    def all_curves(self) -> Iterator[dict[int, bytes]]:
        cursor = None
        while cursor != b"0":
            cursor, found = self._call(Access.READ, "scan_curves", cursor=(cursor or b"0").decode())
            yield dict(zip(map(int, found[::2]), found[1::2], strict=True))

    def write_curves(self, curves: Mapping[int, bytes]) -> None:
        for jobs in in_calls((job, len(curve)) for job, curve in curves.items()):
            self._call(Access.WRITE, "write", *(curves[j] for j in jobs), places=[], curves=jobs)

    def _call(self, access: Access, operation: str, *values: bytes, **arguments: Any) -> Any:
        arguments |= {"id": self.id, "must_exist": True}
        return self._connection.call(access, operation, *values, **arguments)
