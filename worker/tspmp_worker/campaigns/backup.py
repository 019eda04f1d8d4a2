"""A campaign as one ZIP file, which moves it between servers.

backup.json          the format, the releases that made the runs, whether it was cancelled
manifest.json        how the jobs are numbered
definitions/DIGEST   each instance and configuration, as JSON, and each algorithm file
scores/JOB           the scores of consecutive jobs, from this one on
plans/JOB            their plans
curves/N             some convergence curves, as JSON: job number -> base64
orders/N             the same for the order of tasks, in runs that have one
output/N             the same for what jobs printed
fronts/N             the same for the durations and costs of a run's front
front_plans/N        the same for its plans
"""

import base64
import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import numpy as np
from pydantic import BaseModel, TypeAdapter

from tspmp_core.errors import Diagnostic, InputError, TspmpError
from tspmp_core.formats.text.output import replacing
from tspmp_core.model.base import Name
from tspmp_core.text import is_algorithm_file
from tspmp_worker.campaigns.queueing import requeue, warn_of_eviction
from tspmp_worker.store import FORMAT, pages, records
from tspmp_worker.store.campaigns import DIGEST_LENGTH, CampaignStore, Catalogue, digest_of
from tspmp_worker.store.manifest import Manifest
from tspmp_worker.store.reading import ATTACHMENTS, StoredCampaign

_SCORE = records.SCORE.itemsize
_LARGEST_MEMBER = 2**28
_RUNS_AT_ONCE = 2**13
"""Their scores are read in one call, so none is torn by a worker that records meanwhile."""
_CELLS_AT_ONCE = 2**22


class _Format(BaseModel):
    format: int


class _Metadata(_Format):
    versions: list[str]
    cancelled: bool


def write_backup(stored: StoredCampaign, cancelled: bool, path: Path) -> None:
    store, manifest = stored.store, stored.manifest
    with (
        replacing(path) as temporary,
        ZipFile(temporary, "w", ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr("manifest.json", manifest.dump())
        digests = _digests(manifest)
        for digest, text in zip(digests, store.definitions(digests, 2**14), strict=True):
            archive.writestr(f"definitions/{digest}", text)
        # In this order: a run that the scores show has its plan, curve and version stored too.
        for first, stop in _chunks(manifest):
            scores = store.read(pages.spans("scores", first * _SCORE, stop * _SCORE))
            if scores.count(0) < len(scores):
                plans = pages.spans("plans", *map(manifest.plan_position, (first, stop)))
                archive.writestr(f"scores/{first}", scores)
                archive.writestr(f"plans/{first}", store.read(plans))
        for kind in ATTACHMENTS:
            for number, found in enumerate(stored.live_attachments(kind)):
                encoded = {job: base64.b64encode(data).decode() for job, data in found.items()}
                archive.writestr(f"{kind}/{number}", json.dumps(encoded))
        metadata = _Metadata(format=FORMAT, versions=store.versions(), cancelled=cancelled)
        archive.writestr("backup.json", metadata.model_dump_json())


def restore_backup(catalogue: Catalogue, path: Path, name: str | None) -> str:
    """Load the file as a new campaign, whole or not at all, and return its name."""
    if name is not None:
        try:
            TypeAdapter(Name).validate_python(name)
        except ValueError:
            raise InputError(f"{name!r:.60} cannot be a campaign's name") from None
    try:
        with ZipFile(path) as archive:
            return _restore(catalogue, archive, name)
    except TspmpError:
        raise
    except OSError as error:
        raise InputError(Diagnostic(error.strerror or str(error), source=str(path))) from None
    except (BadZipFile, zlib.error, EOFError, LookupError, RuntimeError, ValueError):
        cause = "this is not a tspmp backup, or it is damaged"
        raise InputError(Diagnostic(cause, "Make one with `tspmp backup`.", str(path))) from None


def _digests(manifest: Manifest) -> list[str]:
    files = {d for name, d in manifest.code_digests.items() if is_algorithm_file(name)}
    return [
        *(slot.digest for slot in manifest.instances),
        *(manifest.configurations[slot].digest for slot in manifest.configuration_order),
        *(digest[:DIGEST_LENGTH] for digest in sorted(files)),
    ]


def _chunks(manifest: Manifest) -> Iterator[tuple[int, int]]:
    cells = max(slot.tasks * slot.employees for slot in manifest.instances)
    step = max(1, min(_RUNS_AT_ONCE, _CELLS_AT_ONCE // cells))
    for start, stop in manifest.live_ranges:
        yield from ((first, min(first + step, stop)) for first in range(start, stop, step))


def _restore(catalogue: Catalogue, archive: ZipFile, name: str | None) -> str:
    metadata = _read_metadata(archive)
    manifest = Manifest.model_validate_json(_member(archive, "manifest.json"))
    manifest = manifest.model_copy(update={"name": name or manifest.name})
    taken = InputError(
        Diagnostic(
            f"campaign {manifest.name!r} already exists",
            "Restore under another name with --name, or remove it with `tspmp delete`.",
        )
    )
    if catalogue.find(manifest.name):
        raise taken
    with catalogue.upload(manifest.name) as store:
        manifest_digest = _load_definitions(archive, store, manifest)
        done = _load_runs(archive, store, manifest, len(metadata.versions))
        _load_attachments(archive, store)
        if not store.commit(
            manifest.name,
            manifest_digest,
            manifest.total,
            versions=metadata.versions,
            done=done,
            cancelled=True,
        ):
            raise taken
    warn_of_eviction(catalogue.connection)
    if not metadata.cancelled:
        requeue(store)
    return manifest.name


def _read_metadata(archive: ZipFile) -> _Metadata:
    text = _member(archive, "backup.json")
    if (format := _Format.model_validate_json(text).format) > FORMAT:
        cause = f"the backup has format {format}, and this release reads format {FORMAT}"
        raise InputError(Diagnostic(cause, "Upgrade tspmp.", str(archive.filename)))
    return _Metadata.model_validate_json(text)


def _load_definitions(archive: ZipFile, store: CampaignStore, manifest: Manifest) -> str:
    """Store them, check that they fit the manifest, and return the manifest's digest."""
    store.define(_definition(archive, digest) for digest in _digests(manifest))
    store.define([text := manifest.dump()])
    _require(StoredCampaign(store, digest_of(text)).campaign.total == manifest.total)
    return digest_of(text)


def _definition(archive: ZipFile, digest: str) -> bytes:
    text = _member(archive, f"definitions/{digest}")
    _require(digest_of(text) == digest)
    return text


def _load_runs(archive: ZipFile, store: CampaignStore, manifest: Manifest, versions: int) -> int:
    done, sizes = 0, manifest.column_sizes
    for first in _numbers(archive, "scores"):
        scores, plans = _member(archive, f"scores/{first}"), _member(archive, f"plans/{first}")
        made_by = np.frombuffer(scores, records.SCORE)["version"]
        _require(0 <= first <= manifest.span - len(made_by) and made_by.max() <= versions)
        start, stop = map(manifest.plan_position, (first, first + len(made_by)))
        _require(len(plans) == stop - start)
        store.write(pages.pieces("scores", first * _SCORE, scores, sizes["scores"]))
        store.write(pages.pieces("plans", start, plans, sizes["plans"]))
        done += int(np.count_nonzero(made_by))
    return done


def _load_attachments(archive: ZipFile, store: CampaignStore) -> None:
    for kind in ATTACHMENTS:
        for number in _numbers(archive, kind):
            encoded = TypeAdapter(dict[int, str]).validate_json(
                _member(archive, f"{kind}/{number}")
            )
            store.write_attachments(kind, {j: base64.b64decode(t) for j, t in encoded.items()})


def _numbers(archive: ZipFile, folder: str) -> list[int]:
    names = (name.partition("/") for name in archive.namelist())
    return sorted({int(number) for parent, _, number in names if parent == folder and number})


def _member(archive: ZipFile, name: str) -> bytes:
    _require(archive.getinfo(name).file_size <= _LARGEST_MEMBER)
    return archive.read(name)


def _require(sound: object) -> None:
    if not sound:
        raise BadZipFile
