"""One state of a stored campaign, which can be read piece by piece while others change it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, Self

from tspmp_core.errors import Diagnostic, InputError, suggest
from tspmp_worker.store.campaigns import CampaignStore, Header
from tspmp_worker.store.connection import Connection

if TYPE_CHECKING:
    from tspmp_core.model.result import CurvePoint, RunResult
    from tspmp_worker.store.reading import StoredCampaign


class Edition(NamedTuple):
    """What identifies that state. As text, it is a study's `edition`."""

    id: str
    manifest_digest: str
    discards: int

    @classmethod
    def of(cls, header: Header) -> Self:
        return cls(header.id, header.manifest_digest, header.discards)

    @classmethod
    def parse(cls, text: str) -> Self:
        id, manifest_digest, discards = text.split()
        return cls(id, manifest_digest, int(discards))

    def __str__(self) -> str:
        return f"{self.id} {self.manifest_digest} {self.discards}"


class EditionReader:
    """An `Archive` of one edition. It raises `Changed` once runs have been discarded.

    Attributes:
        whole: The campaign, or all runs of a tuning.
    """

    def __init__(self, connection: Connection, edition: Edition) -> None:
        from tspmp_worker.store.tunings import StoredTuning, read_stored

        self.edition = edition
        store = CampaignStore(connection, edition.id, edition.discards)
        self.whole = read_stored(store, edition.manifest_digest)
        self.tuning = self.whole if isinstance(self.whole, StoredTuning) else None

    @property
    def stored(self) -> StoredCampaign:
        """The campaign, or the final test of a tuning."""
        return self.tuning.final_test() if self.tuning else self.whole

    def run(self, _: str, instance: str, configuration: str, seed: int, /) -> RunResult:
        return self.stored.result(instance, configuration, seed)

    def curves(self, _: str, instance: str, configuration: str, /) -> list[tuple[CurvePoint, ...]]:
        return self.stored.curves(instance, configuration)

    def source(self, _: str, algorithm: str, /) -> bytes:
        if algorithm not in (files := self.whole.manifest.files):
            cause = f"the campaign has no algorithm file {algorithm!r}"
            raise InputError(Diagnostic(cause, suggest(algorithm, files)))
        return self.whole.source(algorithm)
