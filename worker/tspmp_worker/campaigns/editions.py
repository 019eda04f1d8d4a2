"""One state of a stored campaign, which can be read piece by piece while others change it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

from tspmp_core.errors import Diagnostic, InputError, TspmpError, suggest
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


class StoredReader:
    """An `Archive` of a stored campaign, or of all runs of a tuning: its `whole`."""

    def __init__(self, whole: StoredCampaign) -> None:
        from tspmp_worker.store.tunings import StoredTuning

        self.whole, self.tuning = whole, whole if isinstance(whole, StoredTuning) else None

    @cached_property
    def stored(self) -> StoredCampaign:
        """The campaign, or the final test of a tuning."""
        return self.tuning.final_test() if self.tuning else self.whole

    def run(self, _: str, instance: str, configuration: str, seed: int, /) -> RunResult:
        return self.several_runs([(instance, configuration, seed)])[0]

    def several_runs(self, chosen: Sequence[tuple[str, str, int]]) -> list[RunResult]:
        """The runs with these instances, configurations and seeds, in a few round trips."""
        from tspmp_worker.store.reading import describe_job

        found = {(r.instance, r.configuration, r.seed): r for r in self.stored.results(chosen)}
        for job in chosen:
            if job not in found:
                raise TspmpError(f"{describe_job(*job)} has no recorded run")
        return [found[job] for job in chosen]

    def curves(self, _: str, instance: str, configuration: str, /) -> list[tuple[CurvePoint, ...]]:
        from tspmp_worker.store.records import unpack_curve

        group = self.stored.group(instance, configuration)
        return list(map(unpack_curve, self._packed_curves(group)))

    def _packed_curves(self, group: int) -> list[bytes]:
        return self.stored.curves(range(group, group + 1))[0]

    def source(self, _: str, algorithm: str, /) -> bytes:
        if algorithm not in (files := self.whole.manifest.files):
            cause = f"the campaign has no algorithm file or model file {algorithm!r}"
            raise InputError(Diagnostic(cause, suggest(algorithm, files)))
        return self.whole.source(algorithm)


class EditionReader(StoredReader):
    """One edition on a server. It raises `Changed` once runs have been discarded."""

    def __init__(self, connection: Connection, edition: Edition) -> None:
        from tspmp_worker.store.tunings import read_stored

        self.edition = edition
        store = CampaignStore(connection, edition.id, edition.discards)
        super().__init__(read_stored(store, edition.manifest_digest))


class BulkReader(StoredReader):
    """For one analysis, which asks for curves group by group: it reads ever further ahead."""

    def __init__(self, whole: StoredCampaign) -> None:
        super().__init__(whole)
        self._curves: dict[int, list[bytes]] = {}

    def _packed_curves(self, group: int) -> list[bytes]:
        if group not in self._curves:
            ahead = 8 * len(self._curves) or 8
            groups = range(group, min(group + ahead, self.stored.manifest.groups))
            self._curves.update(zip(groups, self.stored.curves(groups), strict=True))
        return self._curves[group]
