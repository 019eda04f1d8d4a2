"""A campaign as one ZIP file, which moves it between servers.

backup.json          the format, the releases that made the runs, whether it was cancelled
manifest.json        how the jobs are numbered
definitions/DIGEST   each instance and configuration, as JSON, and each algorithm or model file
scores/JOB           the scores of consecutive jobs, from this one on
plans/JOB            their plans
curves/N             some convergence curves, as JSON: job number -> base64
orders/N             the same for the order of tasks, in runs that have one
output/N             the same for what jobs printed
fronts/N             the same for the durations and costs of a run's front
front_plans/N        the same for its plans, and front_losses/N for its other objectives
changed_plans/N      the same for the plans of configurations with `changes`
measures/N           the same for a run's own measures; likewise traces, factors and probabilities
"""

import base64
import json
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from pydantic import BaseModel

from tspmp_core.formats.text.output import replacing
from tspmp_worker.store import FORMAT, pages, records
from tspmp_worker.store.campaigns import DIGEST_LENGTH
from tspmp_worker.store.manifest import Manifest
from tspmp_worker.store.reading import ATTACHMENTS, StoredCampaign

_SCORE = records.SCORE.itemsize
RUNS_AT_ONCE = 2**13
"""Their scores are read in one call, so none is torn by a worker that records meanwhile."""
_CELLS_AT_ONCE = 2**22


class Metadata(BaseModel):
    format: int
    versions: list[str]
    cancelled: bool


def write_backup(stored: StoredCampaign, cancelled: bool, path: Path) -> None:
    store, manifest = stored.store, stored.manifest
    with (
        replacing(path) as temporary,
        ZipFile(temporary, "w", ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr("manifest.json", manifest.dump())
        digests = definition_digests(manifest)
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
        metadata = Metadata(format=FORMAT, versions=store.versions(), cancelled=cancelled)
        archive.writestr("backup.json", metadata.model_dump_json())


def definition_digests(manifest: Manifest) -> list[str]:
    return [
        *(slot.digest for slot in manifest.instances),
        *(manifest.configurations[slot].digest for slot in manifest.configuration_order),
        *(digest[:DIGEST_LENGTH] for digest in sorted({*manifest.files.values()})),
    ]


def _chunks(manifest: Manifest) -> Iterator[tuple[int, int]]:
    cells = max(slot.tasks * slot.employees for slot in manifest.instances)
    step = max(1, min(RUNS_AT_ONCE, _CELLS_AT_ONCE // cells))
    for start, stop in manifest.live_ranges:
        yield from ((first, min(first + step, stop)) for first in range(start, stop, step))
