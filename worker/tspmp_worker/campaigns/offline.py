"""Reading a backup without a server."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, cast

from tspmp_core.campaigns.study import Study
from tspmp_core.model.result import RunResult
from tspmp_worker.campaigns.backup_reader import BackupReader, open_backup
from tspmp_worker.campaigns.editions import StoredReader
from tspmp_worker.campaigns.export import export
from tspmp_worker.store.campaigns import CampaignStore, digest_of
from tspmp_worker.store.pages import PAGE_BYTES, Span
from tspmp_worker.store.reading import StoredCampaign


class Backup(StoredReader):
    """The campaign in a file that `tspmp backup` wrote. It is an `Archive`, and runs no code.

    Args:
        path: The file, which is checked and read into memory.

    Raises:
        InputError: The file is damaged or of a later format.
    """

    def __init__(self, path: Path | str) -> None:
        with open_backup(Path(path)) as reader:
            reader.check()
            store = _MemoryStore(reader)
        super().__init__(StoredCampaign(cast(CampaignStore, store), store.manifest_digest))

    def study(self) -> Study:
        """Read the scores of all runs.

        Returns:
            What `Client.study` would.
        """
        return self.whole.study(failed=0)

    def runs(self) -> Iterator[RunResult]:
        """Read every run.

        Returns:
            What `Client.runs` would.
        """
        return self.whole.results()

    def export(self, file: BinaryIO, format: str = "jsonl", *, curves: bool = False) -> int:
        """Write the runs, as `Client.export` does.

        Args:
            file: Open for writing bytes.
            format: `jsonl`, `csv` or `parquet`.
            curves: Write the curves and traces instead.

        Returns:
            How many runs were written.
        """
        return export(self.whole, file, format, curves)


class _MemoryStore:
    """What a `StoredCampaign` reads of a `CampaignStore`."""

    stride = 1

    def __init__(self, reader: BackupReader) -> None:
        self.manifest_digest = digest_of(manifest := reader.manifest.dump())
        self._definitions = {digest_of(text): text for text in (manifest, *reader.definitions())}
        self._versions = reader.metadata.versions
        self._pages = defaultdict[str, bytearray](lambda: bytearray(PAGE_BYTES))
        for page, offset, _, data in reader.pieces():
            self._pages[page][offset : offset + len(data)] = data
        self._attachments = defaultdict[str, dict[int, bytes]](dict)
        for kind, contents in reader.attachments():
            self._attachments[kind] |= contents

    def definitions(self, digests: Iterable[str], size: int = 0) -> Iterator[bytes]:
        return map(self._definitions.__getitem__, digests)

    def versions(self) -> list[str]:
        return self._versions

    def read(self, spans: Iterable[Span], recorded: bool = False) -> bytes:
        return b"".join(self._pages[page][at : at + length] for page, at, length in spans)

    def attachments(self, kind: str, jobs: Iterable[int], size: int = 0) -> Iterator[bytes | None]:
        return map(self._attachments[kind].get, jobs)

    def has_attachments(self, kind: str) -> bool:
        return bool(self._attachments[kind])
