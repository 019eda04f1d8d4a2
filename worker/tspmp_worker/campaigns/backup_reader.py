"""Reading a backup that may be damaged. Nothing in it is believed beyond what a campaign can be."""

import base64
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

import numpy as np
from pydantic import BaseModel, FiniteFloat, TypeAdapter

from tspmp_core import limits
from tspmp_core.campaigns.campaign import Campaign
from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.errors import Diagnostic, InputError, TspmpError
from tspmp_core.model.base import Name
from tspmp_core.model.instance import Instance
from tspmp_core.model.result import front_size
from tspmp_worker.campaigns.backup import RUNS_AT_ONCE, Metadata, definition_digests
from tspmp_worker.campaigns.logs import MOST_OUTPUTS
from tspmp_worker.store import FORMAT, pages, records
from tspmp_worker.store.campaigns import digest_of
from tspmp_worker.store.manifest import InstanceSlot, Manifest
from tspmp_worker.store.reading import ATTACHMENTS

_SMALL = 2**20
_MOST_SHRINKING = 100
"""A manifest lists digests and distinct seeds, which do not compress by nearly this factor."""
_MOST_BLOCKS = 20_000
_MOST_RETIRED = 100
"""The jobs and groups that were ever numbered, as a multiple of the limit on live ones."""
_OUTPUT_BYTES = 2**14
_ENCODED = TypeAdapter(dict[int, str])
_MEASURES = TypeAdapter(tuple[dict[Name, FiniteFloat], dict[Name, FiniteFloat]])
_TRACES = TypeAdapter(dict[Name, list[tuple[int, FiniteFloat]]])


class _Unsound(Exception):
    """What is wrong with a backup."""


class _Format(BaseModel):
    format: int


@contextmanager
def open_backup(path: Path) -> Iterator["BackupReader"]:
    """Open a backup. Whatever proves wrong with it within the block becomes an `InputError`."""
    remedy = "Make one with `tspmp backup`."
    try:
        with ZipFile(path) as archive:
            yield BackupReader(archive)
    except TspmpError:
        raise
    except _Unsound as error:
        raise InputError(
            Diagnostic(f"this backup is damaged: {error}", remedy, str(path))
        ) from None
    except OSError as error:
        raise InputError(Diagnostic(error.strerror or str(error), source=str(path))) from None
    except (BadZipFile, zlib.error, EOFError, LookupError, RuntimeError, ValueError):
        cause = "this is not a tspmp backup, or it is damaged"
        raise InputError(Diagnostic(cause, remedy, str(path))) from None


class BackupReader:
    """The parts of a backup, each bounded in size. Call `check` before storing any."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._changed_sizes: dict[tuple[int, int], tuple[int, int]] = {}
        text = self._member("backup.json", _SMALL)
        if (format := _Format.model_validate_json(text).format) > FORMAT:
            cause = f"the backup has format {format}, and this release reads format {FORMAT}"
            raise InputError(Diagnostic(cause, "Upgrade tspmp.", str(archive.filename)))
        self.metadata = Metadata.model_validate_json(text)
        self.manifest = Manifest.model_validate_json(self._text("manifest.json", _SMALL))
        _check_slots(self.manifest)
        _check_blocks(self.manifest)

    def check(self) -> int:
        """Read everything once, and count the runs."""
        self._check_definitions()
        done = sum(self._check_runs(*chunk) for chunk in self.runs())
        outputs = set[int]()
        for kind, contents in self.attachments():
            for job, content in contents.items():
                self._check_attachment(kind, job, content)
            if kind == "output":
                outputs |= contents.keys()
                _require(len(outputs) <= MOST_OUTPUTS, "it has the output of too many jobs")
        return done

    def definitions(self) -> Iterator[bytes]:
        return map(self._definition, definition_digests(self.manifest))

    def runs(self) -> Iterator[tuple[int, bytes, bytes]]:
        """Stretches of jobs: the number of the first, their scores and their plans."""
        size, stop = records.SCORE.itemsize, 0
        for first in self._numbers("scores"):
            scores = self._member(f"scores/{first}", RUNS_AT_ONCE * size)
            _require(
                stop <= first <= self.manifest.span - len(scores) // size, "runs are misplaced"
            )
            stop = first + len(scores) // size
            length = self.manifest.plan_position(stop) - self.manifest.plan_position(first)
            plans = self._member(f"plans/{first}", min(length, limits.UNPACKED_BYTES))
            _require(len(plans) == length, "plans are missing")
            yield first, scores, plans

    def pieces(self) -> Iterator[pages.Piece]:
        """The same as writes to pages."""
        manifest, sizes = self.manifest, self.manifest.column_sizes
        for first, scores, plans in self.runs():
            yield from pages.pieces(
                "scores", first * records.SCORE.itemsize, scores, sizes["scores"]
            )
            yield from pages.pieces("plans", manifest.plan_position(first), plans, sizes["plans"])

    def attachments(self) -> Iterator[tuple[str, dict[int, bytes]]]:
        for kind in ATTACHMENTS:
            for number in self._numbers(kind):
                found = _ENCODED.validate_json(self._member(f"{kind}/{number}", limits.FILE_BYTES))
                yield kind, {job: base64.b64decode(text) for job, text in found.items()}

    def _check_definitions(self) -> None:
        manifest, instances, configurations = self.manifest, [], []
        for slot in (manifest.instances[i] for i in manifest.instance_order):
            instances.append(one := Instance.model_validate_json(self._definition(slot.digest)))
            found = InstanceSlot(one.name, slot.digest, len(one.tasks), len(one.employees))
            _require(slot == found, "an instance is not the one that is listed")
        for listed in (manifest.configurations[c] for c in manifest.configuration_order):
            own = Configuration.model_validate_json(self._definition(listed.digest))
            same = (own.name, own.algorithm) == (listed.name, listed.algorithm)
            known = own.algorithm in manifest.revisions
            known &= own.files.items() <= manifest.files.items()
            same &= listed.model == (file.path if (file := own.model.model_file) else "")
            _require(same and known, "a configuration is not the one that is listed")
            configurations.append(own)
        parts = {"instances": instances, "configurations": configurations, "seeds": manifest.seeds}
        Campaign.model_validate({"name": manifest.name, **parts})
        for c, own in zip(manifest.configuration_order, configurations, strict=True):
            changed = map(own.changed, instances) if own.changes else ()
            for i, one in zip(manifest.instance_order, changed, strict=False):
                self._changed_sizes[i, c] = len(one.tasks), len(one.employees)
        for digest in definition_digests(manifest)[len(instances) + len(configurations) :]:
            _require(len(self._definition(digest)) <= limits.ALGORITHM_BYTES, "a file is too large")

    def _check_runs(self, first: int, data: bytes, _: bytes) -> int:
        manifest, scores = self.manifest, np.frombuffer(data, records.SCORE)
        recorded, stop = scores["version"] > 0, first + len(scores)
        _require(scores["version"].max() <= len(self.metadata.versions), "a run has no release")
        seeds: list[int] = []
        for group in manifest.seed_ranges(first, stop):
            _require(manifest.is_live(first + len(seeds)), "runs are misplaced")
            seeds += manifest.seeds_in(group.seeds)
        _require((scores["seed"] == seeds)[recorded].all(), "a run has another job's seed")
        return int(recorded.sum())

    def _check_attachment(self, kind: str, job: int, content: bytes) -> None:
        _require(self.manifest.is_live(job), f"it has {kind} of a job that does not exist")
        instance, configuration, seeds = next(self.manifest.seed_ranges(job, job + 1))
        unchanged = self.manifest.instances[instance][2:]
        tasks, employees = self._changed_sizes.get((instance, configuration), unchanged)
        if kind == "changed_plans":
            sound = len(content) == tasks * employees
        elif kind == "orders":
            sound = sorted(np.frombuffer(content[: 2 * tasks + 2], "<u2")) == list(range(tasks))
        elif kind == "curves":
            size = _unpacked_size(content, 24 * records.CURVE_POINTS)
            sound = size is not None and size % 24 == 0 and seeds[0] < records.CURVE_SEEDS
        elif kind == "fronts":
            sound = len(content) <= 16 * limits.FRONT_PLANS and len(content) % 16 == 0
        elif kind == "front_plans":
            most = front_size(tasks * employees) * (tasks * employees + 1 + 2 * tasks)
            sound = _unpacked_size(content, most) is not None
        elif kind == "front_losses":
            sound = len(content) <= 24 * limits.FRONT_PLANS and len(content) % 8 == 0
        elif kind == "factors":
            sound = len(content) == 8 * tasks
        elif kind == "measures":
            sound = len(content) <= _SMALL and bool(_MEASURES.validate_json(content))
        elif kind == "traces":
            fits = _unpacked_size(content, _SMALL) is not None
            sound = fits and bool(_TRACES.validate_json(zlib.decompress(content)))
        elif kind == "probabilities":
            size = _unpacked_size(content, 2 * limits.PROBABILITIES)
            sound = size is not None and size % (2 * tasks * employees) == 0
        else:
            sound = len(content) <= _OUTPUT_BYTES
        _require(sound, f"the {kind} of job {job} cannot be a run's")

    def _definition(self, digest: str) -> bytes:
        text = self._text(f"definitions/{digest}", limits.FILE_BYTES)
        _require(digest_of(text) == digest, "a definition does not match its digest")
        return text

    def _numbers(self, folder: str) -> list[int]:
        names = (name.partition("/") for name in self._archive.namelist())
        return sorted({int(number) for parent, _, number in names if parent == folder and number})

    def _text(self, name: str, usual: int) -> bytes:
        """A member that may be larger than `usual`, if it is so when compressed too."""
        packed = self._archive.getinfo(name).compress_size
        return self._member(name, min(max(usual, _MOST_SHRINKING * packed), 2**28))

    def _member(self, name: str, most: int) -> bytes:
        info = self._archive.getinfo(name)
        _require(info.compress_type in (ZIP_STORED, ZIP_DEFLATED), f"{name} is packed otherwise")
        _require(info.file_size <= most, f"{name} is too large")
        with self._archive.open(info) as member:
            return member.read(info.file_size + 1)  # `read()` would unpack past a false size.


def _check_slots(manifest: Manifest) -> None:
    instances, slots = len(manifest.instances), len(manifest.configurations)
    _require(
        manifest.groups > 0 and 0 < manifest.total <= limits.JOBS, "it has too many jobs or none"
    )
    _require(manifest.groups <= limits.GROUPS, "it has too many instances × configurations")
    _require(instances * slots <= _MOST_RETIRED * limits.GROUPS, "it has too many configurations")
    order = manifest.configuration_order
    _require(
        sorted(manifest.instance_order) == list(range(instances))
        and len(set(order) & set(range(slots))) == len(order),
        "its instances or configurations are misnumbered",
    )
    listed = manifest.first_seeds
    _require(len(listed) <= manifest.seed_count, "it numbers more seeds than it has")
    if isinstance(manifest.seeds, int):
        fit = all(0 <= seed < manifest.seeds for seed in listed)
    else:
        fit = set(listed) == set(manifest.seeds) and 0 <= min(listed) <= max(listed) <= limits.SEED
    _require(fit and len(set(listed)) == len(listed), "its seeds are misnumbered")


def _check_blocks(manifest: Manifest) -> None:
    """Each of the campaign's jobs must be in exactly one block."""
    sizes = len(manifest.instances), len(manifest.configurations), manifest.seed_count
    _require(0 < len(manifest.blocks) <= _MOST_BLOCKS, "it has too many blocks of jobs or none")
    for block in manifest.blocks:
        inside = (0 <= a < b <= size for (a, b), size in zip(block, sizes, strict=True))
        _require(all(inside), "it numbers jobs that its campaign does not have")
    _require(manifest.span <= _MOST_RETIRED * limits.JOBS, "it has too many jobs")
    starts, stops = np.array(manifest.blocks).transpose(2, 1, 0)
    for b in range(len(manifest.blocks)):
        overlaps = (starts[:, :b] < stops[:, [b]]) & (starts[:, [b]] < stops[:, :b])
        _require(not overlaps.all(axis=0).any(), "it numbers a job twice")
    live_before = np.r_[0, np.isin(range(sizes[1]), manifest.configuration_order).cumsum()]
    widths = live_before[stops[1]] - live_before[starts[1]]
    jobs = (stops[0] - starts[0]) * widths * (stops[2] - starts[2])
    _require(jobs.sum() == manifest.total, "some of its jobs have no number")


def _unpacked_size(content: bytes, most: int) -> int | None:
    """None if `content` is cut short or holds more than `most` bytes."""
    unpacker = zlib.decompressobj()
    size = len(unpacker.decompress(content, most + 1))
    return size if unpacker.eof and size <= most and len(content) <= 2 * most + 64 else None


def _require(sound: object, fault: str) -> None:
    if not sound:
        raise _Unsound(fault)
