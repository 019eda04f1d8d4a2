"""Running a tuning's race on a server: queueing its rounds, and reading their runs back."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.errors import Diagnostic, InputError, TspmpError, notify, suggest
from tspmp_core.model.instance import Instance
from tspmp_core.model.measures import HYPERVOLUME
from tspmp_core.stats.measures import losses
from tspmp_core.text import and_list, count
from tspmp_core.tuning.definition import Tuning
from tspmp_core.tuning.race import Entry, Race, RaceState
from tspmp_core.tuning.result import TuningResult, candidate_name, conclude
from tspmp_core.tuning.sampling import require_optuna
from tspmp_core.usercode.loading import source_of
from tspmp_worker.campaigns.numbering import configuration_slot, instance_slot
from tspmp_worker.campaigns.parts import divide
from tspmp_worker.campaigns.queueing import offers_of, requeue, warn_of_eviction
from tspmp_worker.campaigns.safekeeping import save_others_runs
from tspmp_worker.errors import UnknownCampaign
from tspmp_worker.status import causes_first, failures_of
from tspmp_worker.store import pages
from tspmp_worker.store.campaigns import CampaignStore, Catalogue, Header, JobRange, digest_of
from tspmp_worker.store.manifest import Block
from tspmp_worker.store.records import SCORE, Scores
from tspmp_worker.store.tunings import StoredTuning, TuningManifest, read_stored

_SHORT_SECONDS = 0.05
"""Shorter jobs are queued as one part, so that a batch may hold several candidates."""


class Tuner:
    """Drives one tuning. Call `begin`, then `advance` until that gives the result.

    A round and the decisions behind it are committed in one step, so the server always holds a
    state to carry on from. Clients that drive the same tuning decide alike, and take turns.
    """

    header: Header
    """As `advance` last read it."""
    _store: CampaignStore
    _manifest: TuningManifest
    _race: Race

    def __init__(self, catalogue: Catalogue, tuning: Tuning) -> None:
        require_optuna()
        self._catalogue, self._tuning = catalogue, tuning
        self._digest: str | None = None
        """That of the manifest which the race agrees with. None while they may differ."""
        self._measured: float | None = None

    def begin(self, redo: bool, priority: int | None) -> None:
        """Store the tuning, or check that the stored one is the same and queue what it lacks."""
        name = self._tuning.name
        warn_of_eviction(self._catalogue.connection)
        if (header := self._catalogue.find(name)) and redo and self._changes(self._stored(header)):
            save_others_runs(self._catalogue.connection, header)
            self._catalogue.delete(name)
            notify(f"Discarded the {count(header.done, 'run')} of the earlier {name!r}.")
            header = None
        if header is None and self._create(priority or 0):
            return
        self._load(header := self._catalogue.get(name))
        if priority not in (None, header.priority):
            self._store.prioritise(priority or 0)
        if not (self._manifest.testing and self._test_is_recorded()):
            notify(f"Carrying on with {name!r}, which has {count(header.done, 'run')}.")
            self._update_timeout(header)
            if header.cancelled or header.failed:
                requeue(self._store)

    def advance(self) -> TuningResult | None:
        """Do what the runs so far allow, without waiting."""
        header = self.header = self._catalogue.get(self._tuning.name)
        if header.manifest_digest != self._digest or header.id != self._store.id:
            self._load(header)
        if header.cancelled:
            raise TspmpError(f"tuning {header.name!r} was cancelled. The same command carries on.")
        race, before = self._race, self._manifest
        if before.testing:
            return self._result(header)
        while race.open_rounds:
            jobs = self._oldest_jobs()
            # `header` tells nothing of the jobs that were queued after it was read.
            settled = not header.offers and jobs.stop <= before.span
            if not settled and header.done + header.failed < jobs.stop:
                break
            runs = self._read(jobs)
            if not (recorded := runs["version"] > 0).all():
                if not settled:
                    break
                if not header.failed or header.done + header.failed < before.span:
                    requeue(self._store)  # A restart was cut short, or the server dropped runs.
                    break
            previous, self._digest = self._digest or "", None
            race.judge(self._with_measure(runs, jobs, header), recorded)
            if recorded.any():
                self._measured = float(runs["seconds"][recorded].mean())
            if not self._queue_next(previous, header):
                break
        return None

    def _create(self, priority: int) -> bool:
        tuning, self._race = self._tuning, Race(self._tuning)
        algorithm, solver = tuning.defaults.algorithm, tuning.defaults.solver()
        files = tuning.defaults.files
        definitions = list(map(source_of, files.values()))
        self._manifest = TuningManifest(
            name=tuning.name,
            instances=tuple(instance_slot(one, definitions) for one in self._instances),
            revisions={algorithm: solver.revision},
            code_digests=({algorithm: solver.digest} if solver.digest else {}) | files,
            digests=tuning.digests(),
        )
        rounds = self._race.plan()
        with suppress(UnknownCampaign), self._catalogue.upload(tuning.name) as self._store:
            self._store.define(definitions)
            return self._commit_rounds(rounds, "", priority)
        return False  # Another client's has displaced our upload.

    @property
    def _instances(self) -> list[Instance]:
        return [*self._race.instances, *self._tuning.test_instances]

    def _stored(self, header: Header) -> StoredTuning:
        store = CampaignStore(self._catalogue.connection, header.id)
        if not isinstance(stored := read_stored(store, header.manifest_digest), StoredTuning):
            remedy = "Give the tuning another name, or remove the campaign with `tspmp delete`."
            raise InputError(Diagnostic(f"{header.name!r} is the name of a campaign", remedy))
        return stored

    def _changes(self, stored: StoredTuning) -> list[str]:
        """In which parts the stored tuning differs from ours."""
        theirs = stored.manifest.digests
        changed = [key for key, ours in self._tuning.digests().items() if theirs.get(key) != ours]
        # Its default follows from other keys, so it may have changed by itself.
        return [key for key in changed if key != "test_seeds"] or changed

    def _load(self, header: Header) -> None:
        if changes := self._changes(stored := self._stored(header)):
            cause = f"tuning {header.name!r} already exists, and differs in {and_list(changes)}"
            remedy = "Add --redo to discard its runs and start anew, or give this one another name."
            raise InputError(Diagnostic(cause, remedy))
        self._digest = None
        self._store, self._manifest = stored.store, stored.manifest
        race = self._race = Race(self._tuning, RaceState.model_validate(self._manifest.race))
        first = 0
        for entries in race.state.rounds[: race.state.judged]:
            jobs = range(first, first := first + race.runs_of(entries))
            race.recall(entries, self._with_measure(self._read(jobs), jobs, header))
        self._digest = header.manifest_digest

    def _update_timeout(self, header: Header) -> None:
        """A new `job_timeout` changes no run, so the stored configurations take it on."""
        old, timeout = self._manifest, self._tuning.defaults.job_timeout
        stored = list(self._stored(header).configurations(old.configuration_order))
        if stored[0].job_timeout != timeout:
            updated = [one.model_copy(update={"job_timeout": timeout}) for one in stored]
            self._manifest, self._digest = old.model_copy(update={"configurations": ()}), None
            self._commit(updated, [], header.manifest_digest, old.testing)

    def _oldest_jobs(self) -> range:
        race, state = self._race, self._race.state
        first = sum(map(race.runs_of, state.rounds[: state.judged]))
        return range(first, first + race.runs_of(state.rounds[state.judged]))

    def _read(self, jobs: range) -> Scores:
        spans = pages.spans("scores", jobs.start * SCORE.itemsize, jobs.stop * SCORE.itemsize)
        return np.frombuffer(self._store.read(spans), SCORE)

    def _with_measure(self, runs: Scores, jobs: range, header: Header) -> Scores:
        """`runs` with a field `loss`, if the race needs it."""
        if (measure := self._tuning.measure) == "objective":
            return runs
        measured = np.zeros(len(runs), [*SCORE.descr, ("loss", float)])
        measured[list(SCORE.names or ())] = runs
        found: list[float] = []
        for block in self._stored(header).blocks(jobs):
            for group in block.study(0).groups:
                if len(group.runs) and measure not in (HYPERVOLUME, *group.measures):
                    cause = f"the runs have no measure {measure!r}"
                    raise InputError(Diagnostic(cause, suggest(measure, group.measures)))
                own = dict(zip(group.runs["seed"], losses(group, measure), strict=True))
                found += [own.get(seed, np.inf) for seed in block.campaign.seed_list]
        # An infeasible run has a hypervolume of 0, but ranks by its penalty.
        measured["loss"] = np.where(runs["feasible"] | (measure != HYPERVOLUME), found, np.inf)
        return measured

    def _queue_next(self, previous: str, header: Header) -> bool:
        """Queue what follows the round just judged. False if another client has been first."""
        race = self._race
        # Until a candidate has worked, nothing is settled: the fault may be the workers'.
        if race.has_contenders and (rounds := race.plan()):
            return self._commit_rounds(rounds, previous)
        if race.open_rounds:
            self._digest = previous
            return True
        if not race.has_contenders:
            raise _failure("every candidate has failed", header)
        tuning, slot = self._tuning, len(race.state.candidates)
        first = len(tuning.instances) if tuning.test_instances else 0
        test = Block((first, len(self._instances)), (slot, slot + 2), (0, tuning.test_seeds))
        winner = race.state.candidates[race.ranking()[0]]
        pair = [tuning.configuration("defaults", {}), tuning.configuration("tuned", winner)]
        return self._commit(pair, [[test]], previous, testing=True)

    def _commit_rounds(self, rounds: list[list[Entry]], previous: str, priority: int = 0) -> bool:
        state = self._race.state
        new = [
            self._tuning.configuration(candidate_name(c), state.candidates[c])
            for c in range(len(self._manifest.configurations), len(state.candidates))
        ]
        blocks = [
            [Block(state.stages[s].instances, (c, c + 1), state.stages[s].seeds) for c, s in one]
            for one in rounds
        ]
        return self._commit(new, blocks, previous, priority=priority)

    def _commit(
        self,
        configurations: Sequence[Configuration],
        rounds: list[list[Block]],
        previous: str,
        testing: bool = False,
        priority: int = 0,
    ) -> bool:
        old, tuning = self._manifest, self._tuning
        definitions: list[bytes] = []
        added = (configuration_slot(one, definitions) for one in configurations)
        slots = (*old.configurations, *added)
        fields: dict[str, Any] = dict(old) | {
            "configurations": slots,
            "configuration_order": tuple(range(len(slots))),
            "blocks": (*old.blocks, *(block for blocks in rounds for block in blocks)),
            "race": self._race.state.model_dump(mode="json"),
            "testing": testing,
        }
        manifest = TuningManifest.model_construct(**fields)
        text = manifest.dump()
        self._store.define([*definitions, text])
        work, first = [], old.span
        for blocks in rounds:
            work += self._parts(manifest, first, first := first + sum(one.jobs for one in blocks))
        committed = self._store.commit(
            tuning.name,
            digest_of(text),
            manifest.span if testing else tuning.runs + tuning.test_runs,
            previous=previous,
            offers=offers_of(self._store, manifest),
            work=work,
            priority=priority,
            tuning=self._progress(testing),
        )
        if committed:
            self._manifest, self._digest = manifest, digest_of(text)
        return committed

    def _progress(self, testing: bool) -> dict[str, Any]:
        """The fields of a `TuningProgress`."""
        race, leader = self._race, None
        if race.state.judged and race.has_contenders:
            best = race.state.candidates[race.ranking()[0]]
            leader = {key: best[key] for key in self._tuning.space}
        return {
            "stage": "test" if testing else "race",
            "candidates": len(race.state.candidates),
            "leader": leader,
            "measure": self._tuning.measure,
        }

    def _parts(self, manifest: TuningManifest, first: int, stop: int) -> list[JobRange]:
        seconds = self._measured or self._race.run_seconds
        algorithm = self._tuning.defaults.algorithm
        if seconds < _SHORT_SECONDS:  # In order, so that later rounds wait while we judge this one.
            return [JobRange(algorithm, first, stop, first, seconds, in_order=True)]
        cells = float(np.mean([slot.tasks * slot.employees for slot in manifest.instances]))
        guesses = dict.fromkeys(manifest.configuration_order, seconds / cells)
        parts = divide(manifest, [(first, stop)], guesses)
        return [one._replace(in_order=self._race.open_rounds > 1) for one in parts]

    def _test_is_recorded(self) -> bool:
        return bool(self._read(self._manifest.last_block)["version"].all())

    def _result(self, header: Header) -> TuningResult | None:
        if header.offers:
            return None
        if self._test_is_recorded():
            return conclude(self._race, self._stored(header).final_test().study(0))
        if header.failed:
            raise _failure("a job of the final test has failed", header)
        requeue(self._store)
        return None


def _failure(what: str, header: Header) -> TspmpError:
    reasons = "".join(
        f" ({one.example}: {one.reason})" for one in causes_first(failures_of(header))[:1]
    )
    return TspmpError(f"{what}{reasons}. `tspmp logs` shows why, and the same command tries again.")
