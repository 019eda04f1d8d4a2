"""Reading a stored campaign: its definition, its scores, its plans, its curves and its fronts."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.campaigns.campaign import Campaign
from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.campaigns.payroll import with_payrolls
from tspmp_core.campaigns.study import RUN_COLUMNS, Group, Points, Study
from tspmp_core.errors import Diagnostic, InputError, suggest
from tspmp_core.model.base import plain
from tspmp_core.model.instance import Instance
from tspmp_core.model.plan import shares_of
from tspmp_core.model.result import RunResult, Score, front_size
from tspmp_core.model.settings import ModelSettings
from tspmp_worker.errors import Damaged
from tspmp_worker.store import pages, records
from tspmp_worker.store.campaigns import DIGEST_LENGTH, CampaignStore, in_calls
from tspmp_worker.store.manifest import Manifest, Numbers
from tspmp_worker.store.records import SCORE, Scores

_DETAILS = ("curves", "factors", "traces", "probabilities")
ATTACHMENTS = (
    *_DETAILS,
    "orders",
    "output",
    "measures",
    "fronts",
    "front_losses",
    "front_plans",
    "changed_plans",
)
"""What a job may keep besides its score and its plan. `records` says what each holds."""
_SCORES_AT_ONCE = 2**16
_RUNS_AT_ONCE = 2**12
_CELLS_AT_ONCE = 2**20


class Front(NamedTuple):
    """A run's front. With plans, `levels` is `[plan, employee, task]`."""

    points: Points
    levels: NDArray[np.uint8] | None = None
    orders: Sequence[tuple[str, ...] | None] = ()
    measures: Sequence[dict[str, float]] = ()

    def to_json(self, instance: Instance, settings: ModelSettings) -> list[dict[str, Any]]:
        """The fields of each `FrontPlan`, as far as they were read."""
        plans: list[dict[str, Any]] = [
            {"duration": duration, "cost": cost} for duration, cost in self.points.tolist()
        ]
        for plan, measures in zip(plans, self.measures, strict=False):
            plan["measures"] = measures
        if self.levels is not None:
            shares = shares_of(self.levels, instance, settings).tolist()
            for plan, dedication, order in zip(plans, shares, self.orders, strict=True):
                plan |= {"dedication": dedication} | ({"order": order} if order else {})
        return plans


class Runs(NamedTuple):
    """Some recorded runs of one group. With plans, `levels` is `[run, employee, task]`."""

    instance: Instance
    configuration: Configuration
    revision: int
    jobs: Numbers
    scores: Scores
    versions: list[str]
    levels: NDArray[np.uint8] | None
    orders: list[tuple[str, ...] | None]
    """With plans, each run's order of tasks, if it has one."""
    fronts: list[Front] | None = None
    """Each run's front, if the configuration keeps them."""
    measures: Sequence[dict[str, float]] = ()
    details: Sequence[dict[str, bytes]] = ()
    """If they were asked for: each run's curve, traces and the like, by their kinds."""

    @property
    def settings(self) -> ModelSettings:
        return self.configuration.model.on(self.instance)

    @property
    def dedication(self) -> NDArray[np.float64]:
        assert self.levels is not None
        return shares_of(self.levels, self.instance, self.settings)


class StoredCampaign:
    """A campaign on a server, as one of its manifests describes it."""

    def __init__(self, store: CampaignStore, manifest_digest: str) -> None:
        self.store = store
        self.manifest_digest = manifest_digest
        self.manifest = Manifest.model_validate_json(next(store.definitions([manifest_digest])))
        self._configurations: dict[int, Configuration] = {}
        self._projects: dict[int, Instance] = {}

    def instances(self, slots: Iterable[int]) -> Iterator[Instance]:
        chosen = [self.manifest.instances[slot] for slot in slots]
        size = 200 * max(slot.tasks + slot.employees for slot in chosen)
        texts = self.store.definitions((slot.digest for slot in chosen), size)
        return map(Instance.model_validate_json, texts)

    def configurations(self, slots: Iterable[int]) -> Iterator[Configuration]:
        texts = self.store.definitions(self.manifest.configurations[s].digest for s in slots)
        return map(Configuration.model_validate_json, texts)

    def source(self, algorithm: str) -> bytes:
        """The bundle of an algorithm file or a model file. Reading it does not run it."""
        digest = self.manifest.code_digests[algorithm]
        (source,) = self.store.definitions([digest[:DIGEST_LENGTH]])
        if hashlib.sha256(source).hexdigest() != digest:
            raise Damaged
        return source

    @cached_property
    def campaign(self) -> Campaign:
        return Campaign(
            name=self.manifest.name,
            instances=tuple(self.instances(self.manifest.instance_order)),
            configurations=tuple(self._live_configurations),
            seeds=self.manifest.seeds,
        )

    @property
    def _live_configurations(self) -> list[Configuration]:
        self._load_configurations(np.array(slots := self.manifest.configuration_order))
        return [self._configurations[slot] for slot in slots]

    @property
    def has_fronts(self) -> bool:
        return any(one.keep_front for one in self._live_configurations)

    @property
    def has_measures(self) -> bool:
        """Whether some runs have any. A user's algorithm may record none, so the store is asked."""
        return self._has_measures(self.campaign.instances, self._live_configurations)

    def _has_measures(
        self, instances: Iterable[Instance], configurations: Iterable[Configuration]
    ) -> bool:
        able = [one for one in configurations if one.may_have_measures]
        surely = any(one.traits.trusted or one.model.model for one in able)
        surely = surely or any(one.has_ranges for one in instances)
        return surely or (bool(able) and self.store.has_attachments("measures"))

    def study(self, failed: int) -> Study:
        manifest, campaign = self.manifest, self.campaign
        tables, used, numbers = [np.empty(0, RUN_COLUMNS)], set(), [np.empty(0, np.int64)]
        counts = np.zeros(manifest.groups, np.int64)
        for rows in _steps(range(manifest.total), _SCORES_AT_ONCE * self.store.stride):
            jobs = manifest.jobs(*manifest.slots(rows))
            recorded, scores = self._recorded(jobs)
            tables.append(records.run_columns(scores))
            numbers.append(jobs[recorded])
            counts += np.bincount(rows[recorded] // manifest.seed_count, minlength=len(counts))
            used.update(np.flatnonzero(np.bincount(scores["version"])).tolist())
        table, versions = np.concatenate(tables), self.store.versions()
        pairs = ((c.changed(i), c) for i in campaign.instances for c in campaign.configurations)
        parts = [slice(*ends) for ends in pairwise([0, *counts.cumsum().tolist()])]
        groups = [Group(i, c, table[part]) for (i, c), part in zip(pairs, parts, strict=True)]
        if self.has_measures or self.has_fronts:
            jobs = np.concatenate(numbers)
            groups = list(self._with_attachments(groups, [jobs[part] for part in parts]))
        made_by = tuple(sorted(versions[v - 1] for v in used))
        releases = tuple(dict.fromkeys(map(_release, made_by)))
        return Study(
            campaign,
            with_payrolls(groups),
            releases,
            failed,
            manifest.revisions,
            environments=made_by,
        )

    def _with_attachments(self, groups: list[Group], jobs: list[Numbers]) -> Iterator[Group]:
        """The groups with their measures and fronts. Each kind is asked for once for all."""

        def of_groups(wanted: Callable[[Group], object], feasible: bool) -> Numbers:
            own = (
                numbers[group.runs["feasible"]] if feasible else numbers
                for group, numbers in zip(groups, jobs, strict=True)
                if wanted(group)
            )
            return np.concatenate([np.empty(0, np.int64), *own])

        has_measures = self.has_measures

        def is_measured(one: Group) -> bool:
            return has_measures and (one.configuration.may_have_measures or one.instance.has_ranges)

        measured = of_groups(is_measured, feasible=False)
        measures = map(
            records.unpack_measures, self.store.attachments("measures", measured.tolist())
        )
        fronts = self._required(
            "fronts", of_groups(lambda g: g.configuration.keep_front, feasible=True)
        )
        losses = self._required(
            "front_losses", of_groups(lambda g: g.configuration.objectives, feasible=True)
        )
        for group in groups:
            one, seeds = group.configuration, group.runs["seed"][group.runs["feasible"]].tolist()
            if is_measured(group):
                group = group.with_measures(list(islice(measures, len(group.runs))))
            if one.keep_front:
                group = replace(
                    group, fronts={s: records.unpack_front(next(fronts)) for s in seeds}
                )
            if width := len(one.objectives or ()):
                found = {seed: records.unpack_front(next(losses), width) for seed in seeds}
                group = replace(group, front_losses=found)
            yield group

    def runs(self, plans: bool = True, details: bool = False) -> Iterator[Runs]:
        """The recorded runs in the campaign's order, a bounded amount at a time."""
        for rows in _steps(self._rows, self._runs_at_once(plans) * self.store.stride):
            yield from self._runs_in(rows, plans, details)

    @property
    def _rows(self) -> range:
        return range(self.manifest.total)

    def _places(self, rows: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """The instance's slot, the configuration's slot and the job of each row."""
        instances, configurations, seeds = self.manifest.slots(rows)
        return instances, configurations, self.manifest.jobs(instances, configurations, seeds)

    def _runs_at_once(self, plans: bool) -> int:
        return max(1, min(_RUNS_AT_ONCE, _CELLS_AT_ONCE // (self._most_cells if plans else 1)))

    @cached_property
    def _most_cells(self) -> int:
        return max(slot.tasks * slot.employees for slot in self.manifest.instances)

    def _runs_in(self, rows: Numbers, plans: bool, details: bool) -> Iterator[Runs]:
        """Each kind of data is asked for once for all rows, however many groups they are in."""
        places = self._places(rows)
        recorded, scores = self._recorded(places[2])
        if not len(recorded):
            return
        instances, configurations, jobs = (column[recorded] for column in places)
        # Read after the scores, these cover all of them even while workers record.
        versions = list(map(_release, self.store.versions()))
        stored = self._plans(jobs, instances) if plans else None
        self._load_configurations(configurations)
        if (slots := np.unique(instances).tolist()) != list(self._projects):
            self._projects = dict(zip(slots, self.instances(slots), strict=True))
        borders = np.flatnonzero((np.diff(instances) != 0) | (np.diff(configurations) != 0)) + 1
        groups = [
            (one.changed(self._projects[int(instances[a])]), one, a, b)
            for a, b in pairwise([0, *borders.tolist(), len(jobs)])
            for one in [self._configurations[int(configurations[a])]]
        ]
        waits, has_front, has_losses, is_changed = np.zeros((4, len(jobs)), bool)
        for instance, configuration, a, b in groups:
            is_changed[a:b] = bool(configuration.changes)
            waits[a:b] = plans and configuration.model.on(instance).overwork == "wait"
            has_front[a:b] = scores["feasible"][a:b] & bool(configuration.keep_front)
            has_losses[a:b] = has_front[a:b] & bool(configuration.objectives)
        if stored is not None:
            own = self._required("changed_plans", jobs[is_changed])
            stored.update(zip(jobs[is_changed].tolist(), own, strict=True))
        orders = self.store.attachments("orders", jobs[waits].tolist())
        points = map(records.unpack_front, self._required("fronts", jobs[has_front]))
        front_plans = self._required("front_plans", jobs[has_front])
        losses = self._required("front_losses", jobs[has_losses])
        has_measures = self._has_measures(self._projects.values(), (g[1] for g in groups))
        packed_measures = self.store.attachments("measures", jobs.tolist() if has_measures else ())
        measures = (
            of_plan | recorded
            for of_plan, recorded in map(records.unpack_measures, packed_measures)
        )
        kinds = _DETAILS[: None if has_measures else 1] if details else ()
        columns = [self.store.attachments(kind, jobs.tolist()) for kind in kinds]
        rest = (
            {k: data for k, data in zip(kinds, row, strict=True) if data}
            for row in zip(*columns, strict=True)
        )

        def front(instance: Instance, configuration: Configuration) -> Front:
            found, shape = Front(next(points)), (instance.task_names, len(instance.employees))
            if plans:
                found = Front(found.points, *records.unpack_front_plans(next(front_plans), *shape))
            if names := configuration.objectives:
                values = records.unpack_front(next(losses), len(names)) * [
                    *map(configuration.sign, names)
                ]
                found = found._replace(
                    measures=[dict(zip(names, row, strict=True)) for row in values.tolist()]
                )
            return found

        for instance, configuration, first, stop in groups:
            step, names = self._runs_at_once(plans), instance.task_names
            if plans and configuration.keep_front:  # Each run may hold a hundred plans.
                step = max(1, step // front_size(len(names) * len(instance.employees)))
            for some in (slice(a, min(a + step, stop)) for a in range(first, stop, step)):
                packed = [next(orders) if one else None for one in waits[some].tolist()]
                yield Runs(
                    instance,
                    configuration,
                    self.manifest.revisions[configuration.algorithm],
                    jobs[some],
                    scores[some],
                    [versions[v - 1] for v in scores["version"][some].tolist()],
                    None if stored is None else _levels(stored, jobs[some], instance),
                    [records.unpack_order(order, names) if order else None for order in packed],
                    [
                        front(instance, configuration) if ok else Front(np.empty((0, 2)))
                        for ok in has_front[some]
                    ]
                    if configuration.keep_front
                    else None,
                    list(islice(measures, len(packed))) or [{}] * len(packed),
                    list(islice(rest, len(packed))),
                )

    def _required(self, kind: str, jobs: Numbers) -> Iterator[bytes]:
        """Attachments that were recorded together with these jobs' scores."""
        cells = self._most_cells
        size = {"front_plans": cells * front_size(cells), "changed_plans": cells}.get(kind, 0)
        for found in self.store.attachments(kind, jobs.tolist(), size):
            if not found:
                raise Damaged
            yield found

    def live_attachments(self, kind: str) -> Iterator[dict[int, bytes]]:
        """What the jobs that are not retired keep of one kind, a bounded amount at a time."""
        # A scan takes hundreds at once, which is too many of these.
        large = kind == "front_plans"
        for found in self.store.all_attachments("fronts" if large else kind):
            jobs = [job for job in found if self.manifest.is_live(job)]
            contents = (
                self._required(kind, np.array(jobs)) if large else map(found.__getitem__, jobs)
            )
            yield from map(
                dict, in_calls((one, len(one[1])) for one in zip(jobs, contents, strict=True))
            )

    def results(self, chosen: Sequence[tuple[str, str, int]] | None = None) -> Iterator[RunResult]:
        """All recorded runs, or those `chosen` by instance, configuration and seed."""
        if chosen is None:
            return self._results(self.runs(details=True))
        rows = np.array([self._row(*one) for one in chosen], np.int64)
        return self._results(self._runs_in(rows, plans=True, details=True))

    def _results(self, parts: Iterable[Runs]) -> Iterator[RunResult]:
        for runs in parts:
            fields = {
                name: records.column(runs.scores, name).tolist() for name in Score.model_fields
            }
            plans, settings = runs.dedication, runs.settings
            for r, (score, kept) in enumerate(zip(runs.scores, runs.details, strict=True)):
                yield RunResult(
                    instance=runs.instance.name,
                    configuration=runs.configuration.name,
                    algorithm=runs.configuration.algorithm,
                    seed=int(score["seed"]),
                    score=Score(**{name: values[r] for name, values in fields.items()}),
                    dedication=plans[r].tolist(),
                    evaluations=int(score["evaluations"]),
                    seconds=float(score["seconds"]),
                    version=runs.versions[r],
                    measures=runs.measures[r],
                    **records.unpack_details(kept, *plans.shape[1:]),
                    settings=settings,
                    order=runs.orders[r],
                    front=runs.fronts and runs.fronts[r].to_json(runs.instance, settings),
                    revision=runs.revision,
                    code_digest=runs.configuration.code_digest,
                    repeatable=runs.configuration.time_limit is None,
                )

    def curves(self, groups: range) -> list[list[bytes]]:
        """The packed curves of each of these groups, which go by the campaign's order."""
        count = self.manifest.seed_count
        seeds = np.arange(min(count, records.CURVE_SEEDS))
        _, _, jobs = self._places((np.array(groups)[:, None] * count + seeds).ravel())
        found = self.store.attachments("curves", jobs.tolist())
        return [[*filter(None, islice(found, len(seeds)))] for _ in groups]

    def unrecorded(self) -> Iterator[tuple[int, int]]:
        """The ranges of jobs that have no run, found from the scores themselves."""
        for live in self.manifest.live_ranges:
            for jobs in _steps(range(*live), _SCORES_AT_ONCE):
                yield from _ranges(np.delete(jobs, self._recorded(jobs)[0]))

    def free_retired(self) -> None:
        """Free what the jobs of retired configurations have stored, but for shared pages."""
        manifest = self.manifest
        borders = [0, *(job for live in manifest.live_ranges for job in live), manifest.span]
        for first, stop in zip(borders[::2], borders[1::2], strict=True):
            spans = [
                *pages.spans("scores", first * SCORE.itemsize, stop * SCORE.itemsize),
                *pages.spans("plans", *map(manifest.plan_position, (first, stop))),
            ]
            self.store.free_pages(span.page for span in spans if span.length == pages.PAGE_BYTES)
        for kind in set(ATTACHMENTS) - {"front_plans"}:  # Those are too large to scan.
            for found in self.store.all_attachments(kind):
                retired = [job for job in found if not manifest.is_live(job)]
                if kind == "fronts" and retired:
                    self.store.free_attachments("front_plans", retired)
                self.store.free_attachments(kind, retired)

    def _load_configurations(self, slots: Numbers) -> None:
        """Fetch these configurations, each only once."""
        missing = [slot for slot in np.unique(slots).tolist() if slot not in self._configurations]
        self._configurations.update(zip(missing, self.configurations(missing), strict=True))

    def group(self, instance: str, configuration: str) -> int:
        """The position of an instance × configuration in the campaign's order."""
        manifest = self.manifest
        instances = [manifest.instances[slot].name for slot in manifest.instance_order]
        names = [manifest.configurations[slot].name for slot in manifest.configuration_order]
        row = _index("instance", instance, instances)
        return row * len(names) + _index("configuration", configuration, names)

    def _row(self, instance: str, configuration: str, seed: int) -> int:
        seed, seeds = plain(seed), self.manifest.seeds
        listed: Sequence[int] = range(seeds) if isinstance(seeds, int) else seeds
        if isinstance(seed, bool) or seed not in listed:
            raise InputError(f"campaign {self.manifest.name!r} has no seed {seed}")
        return self.group(instance, configuration) * len(listed) + listed.index(seed)

    def _recorded(self, jobs: Numbers) -> tuple[Numbers, Scores]:
        """The positions among `jobs` of those that have a run, and their scores."""
        ascending, size = np.sort(jobs, kind="stable"), SCORE.itemsize
        spans = [
            s for a, b in _ranges(ascending) for s in pages.spans("scores", a * size, b * size)
        ]
        scores = np.frombuffer(self.store.read(spans), SCORE)
        places = np.searchsorted(ascending, jobs)
        recorded = np.flatnonzero(scores["version"][places])
        return recorded, scores.take(places[recorded])

    def _plans(self, jobs: Numbers, instances: Numbers) -> dict[int, bytes]:
        order, position = np.argsort(jobs), self.manifest.plan_position
        spans = (
            span
            for first, stop in _ranges(jobs[order])
            for span in pages.spans("plans", position(first), position(stop))
        )
        data = self.store.read(spans, recorded=True)
        plans, at = {}, 0
        for job, slot in zip(jobs[order].tolist(), instances[order].tolist(), strict=True):
            _, _, tasks, employees = self.manifest.instances[slot]
            plans[job] = data[at : (at := at + tasks * employees)]
        return plans


def describe_job(instance: str, configuration: str, seed: int) -> str:
    return f"{instance} × {configuration}, seed {seed}"


def _release(version: str) -> str:
    """A stored version also names the worker's libraries, after a space."""
    return version.partition(" ")[0]


def _levels(plans: dict[int, bytes], jobs: Numbers, instance: Instance) -> NDArray[np.uint8]:
    levels = np.frombuffer(b"".join([plans[job] for job in jobs.tolist()]), np.uint8)
    return levels.reshape(-1, len(instance.tasks), len(instance.employees)).transpose(0, 2, 1)


def _steps(numbers: range, size: int) -> Iterator[Numbers]:
    for start in numbers[::size]:
        yield np.arange(start, min(start + size, numbers.stop))


def _ranges(ascending: Numbers) -> Iterator[tuple[int, int]]:
    """Each run of consecutive numbers as (first, stop)."""
    if len(ascending):
        ends = np.flatnonzero(np.diff(ascending) != 1)
        firsts, lasts = ascending[np.r_[0, ends + 1]], ascending[np.r_[ends, -1]]
        yield from zip(firsts.tolist(), (lasts + 1).tolist(), strict=True)


def _index(kind: str, name: str, names: list[str]) -> int:
    if name not in names:
        raise InputError(Diagnostic(f"the campaign has no {kind} {name!r}", suggest(name, names)))
    return names.index(name)
