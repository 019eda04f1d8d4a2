"""Deciding which candidate runs where next. `docs/tuning.md` describes the method.

Candidates pass through stages. A stage is a set of cases, each an instance and a seed, and is the
same for all. Work is issued in rounds, of which a fixed number are open at a time. A round is
planned from the rounds that were judged before it and from nothing else, so neither the number of
workers nor the order in which runs arrive can change it.
"""

import math
import random
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from tspmp_core.errors import InputError
from tspmp_core.stats.inference import paired_signs
from tspmp_core.tuning.definition import TUNING_SEEDS, Tuning, Values, by_turns
from tspmp_core.tuning.sampling import proposals
from tspmp_core.tuning.space import PENALTY_KEYS

Floats = NDArray[np.float64]

_STAGE_SIZES = (1, 1, 2)
"""In units of the first. So each stage doubles a candidate's runs."""
_FINAL = len(_STAGE_SIZES)
"""The number of the stage in which the finalists meet."""
_SURVIVING = 1 / 4
_FINALISTS = 5
_ALPHA = 0.05
_ROUNDS, _OPEN_ROUNDS = 32, 3
# Shares of the runs: until when candidates join, until when they advance, and the largest final.
_JOINING, _ADVANCING, _FINAL_SHARE = 0.8, 0.9, 0.25
# Proposing a candidate takes about 5 ms, and preparing an instance for it 0.5 ms. Where runs are
# as short as that, it gets more of them at once: about this many seconds' worth.
_CANDIDATE_SECONDS, _INSTANCE_SECONDS = 0.03, 0.003
_FEWEST_INSTANCES = 4
_MOST_REPEATS = 30
"""After this many proposals in a row that are known or invalid, the space counts as exhausted."""


class Stage(NamedTuple):
    """Instances × seeds, each as (start, stop). Instances are positions in `Race.instances`."""

    instances: tuple[int, int]
    seeds: tuple[int, int]

    @property
    def cases(self) -> int:
        return len(range(*self.instances)) * len(range(*self.seeds))


class Entry(NamedTuple):
    """One candidate's runs in one stage."""

    candidate: int
    stage: int


class RaceState(BaseModel):
    """All decisions so far. With the runs of the `judged` rounds, it is enough to carry on.

    A candidate has `failed` if one of its jobs has. `invalid` are proposals that the algorithm
    refused, and `exhausted` says that the sampler finds nothing new.
    """

    stages: list[Stage]
    candidates: list[Values] = []
    rounds: list[list[Entry]] = []
    judged: int = 0
    failed: list[int] = []
    invalid: list[Values] = []
    exhausted: bool = False


class Race:
    """A tuning under way. Call `plan` and `judge` in turn, until no round is open.

    To carry on from a `state`, first pass each of its judged rounds to `recall`.
    """

    def __init__(self, tuning: Tuning, state: RaceState | None = None) -> None:
        self.tuning = tuning
        self.instances = by_turns(tuning.instances)
        settings, model = tuning.defaults.solver_settings(), tuning.defaults.model
        guesses = [settings.seconds(one, model.on(one)) for one in self.instances]
        self.run_seconds = max(tuning.defaults.expected_seconds(float(np.mean(guesses))), 1e-6)
        """The algorithm's own estimate, which follows from sizes and never from a clock."""
        self.state = state or RaceState(stages=self._first_stages())
        self._scores: dict[Entry, Floats] = {}
        self._refusal = ""

    @property
    def spent(self) -> int:
        """The runs that were asked for."""
        return sum(map(self.runs_of, self.state.rounds))

    @property
    def open_rounds(self) -> int:
        return len(self.state.rounds) - self.state.judged

    @property
    def has_contenders(self) -> bool:
        """Whether some candidate has runs and no failure."""
        return bool(self._reached(0))

    def runs_of(self, entries: Sequence[Entry]) -> int:
        return sum(self.state.stages[entry.stage].cases for entry in entries)

    def plan(self) -> list[list[Entry]]:
        """Open as many rounds as may be open, and return the new ones."""
        rounds, before = self.state.rounds, len(self.state.rounds)
        if any(entry.stage == _FINAL for last in rounds[-1:] for entry in last):
            return []
        while self.open_rounds < _OPEN_ROUNDS and (entries := self._next_round()):
            rounds.append(entries)
        if not self.state.candidates:
            raise InputError(f"the algorithm refuses every setting that was drawn: {self._refusal}")
        if not self.open_rounds and (entries := self._final_round()):
            rounds.append(entries)
        return rounds[before:]

    def judge(self, runs: NDArray[Any], recorded: NDArray[np.bool_]) -> None:
        """Take the runs of the oldest open round, by entry, instance and seed.

        `runs` has the fields `feasible`, `objective`, `value` and, under any other measure than
        the objective, `loss`, which is infinite for a run that does not count. The jobs that are
        not `recorded` have failed.
        """
        state, entries = self.state, self.state.rounds[self.state.judged]
        for entry, found in zip(entries, self._split(entries, recorded), strict=True):
            if not found.all():
                state.failed.append(entry.candidate)
        self.recall(entries, runs)
        state.judged += 1

    def recall(self, entries: Sequence[Entry], runs: NDArray[Any]) -> None:
        """Take the runs of a round, and decide nothing."""
        # Only the order of these scores counts: feasible runs by their measure, then the others
        # by their penalty, unless candidates weigh that differently.
        penalties = np.fmax(runs["value"] - runs["objective"], 0)
        if self.tuning.space.keys() & set(PENALTY_KEYS):
            penalties[:] = 0
        if self.tuning.measure == "objective":
            scores = np.where(runs["feasible"], -1 / (1e-300 + runs["objective"]), penalties)
        else:  # Any loss becomes a number below 0, in the same order.
            losses = np.nan_to_num(runs["loss"], posinf=0)
            size = abs(losses) + np.hypot(losses, 1)
            scores = np.where(
                runs["loss"] < np.inf, -np.where(losses < 0, size, 1 / size), penalties
            )
        self._scores.update(zip(entries, self._split(entries, scores), strict=True))

    def ranking(self) -> list[int]:
        """The candidates that have runs and no failure, the best first.

        Those who came further go first, and equals by their mean rank over the cases they share.
        """
        stages = range(len(self.state.stages))
        tables = (self._standings(self._reached(stage)) for stage in reversed(stages))
        return list(dict.fromkeys(candidate for table in tables for candidate in table))

    def _next_round(self) -> list[Entry]:
        runs, stages = self.tuning.runs, self.state.stages
        spent = self.spent
        full, entries = spent + runs / _ROUNDS, []
        for entry in self._promotions():
            if spent < full and spent + stages[entry.stage].cases <= runs * _ADVANCING:
                entries.append(entry)
                spent += stages[entry.stage].cases
        room = min(
            math.ceil((full - spent) / stages[0].cases),
            (runs * _JOINING - spent) // stages[0].cases,
        )
        for values in islice(self._newcomers(), max(int(room), 0)):
            entries.append(Entry(len(self.state.candidates), 0))
            self.state.candidates.append(values)
        return entries

    def _promotions(self) -> Iterator[Entry]:
        """Who goes on: the best quarter of a stage, unless beaten by its leader."""
        entered = {entry for entries in self.state.rounds for entry in entries}
        for stage in reversed(range(_FINAL - 1)):
            table = self._standings(self._reached(stage))
            for candidate in table[: math.ceil(len(table) * _SURVIVING)]:
                entry = Entry(candidate, stage + 1)
                if entry not in entered and not self._is_beaten(candidate, table[0]):
                    yield entry

    def _newcomers(self) -> Iterator[Values]:
        tuning, state = self.tuning, self.state
        if state.exhausted:
            return
        if not state.candidates and tuning.holds_defaults:
            yield tuning.default_values
        known = [state.candidates[c] for c in (*self.ranking(), *state.failed)] + state.invalid
        seed = int(random.Random(f"{tuning.seed} {len(state.rounds)}").random() * 2**32)
        # A sampler that keeps to what it knows is followed by one that looks everywhere.
        for sampler in (tuning.sampler, "random"):
            repeats = 0
            for values in proposals(tuning.space, sampler, seed, known):
                if self._is_new(values):
                    repeats = 0
                    yield values
                elif (repeats := repeats + 1) >= (3 if sampler == "tpe" else _MOST_REPEATS):
                    break
            seed //= 2
        state.exhausted = True

    def _is_new(self, values: Values) -> bool:
        if values in self.state.candidates or values in self.state.invalid:
            return False
        try:
            self.tuning.configuration("candidate", values)
        except InputError as error:
            self._refusal = str(error)
            self.state.invalid.append(values)
            return False
        return True

    def _final_round(self) -> list[Entry]:
        if not (ranking := self.ranking()):
            return []
        finalists = [c for c in ranking if not self._is_beaten(c, ranking[0])][:_FINALISTS]
        runs = min(self.tuning.runs - self.spent, self.tuning.runs * _FINAL_SHARE)
        if len(finalists) < 2 or runs < len(finalists):
            return []
        self.state.stages.append(self._stage(int(runs / len(finalists)), self.state.stages))
        return [Entry(candidate, _FINAL) for candidate in finalists]

    def _reached(self, stage: int) -> list[int]:
        failed = set(self.state.failed)
        return sorted(c for c, its_stage in self._scores if its_stage == stage and c not in failed)

    def _shared_scores(self, candidates: Sequence[int]) -> Floats:
        """`[candidate, case]`, over the stages that all of them have run."""
        stages = range(len(self.state.stages))
        rows = ([self._scores.get(Entry(c, stage)) for c in candidates] for stage in stages)
        return np.hstack([np.array(row) for row in rows if all(one is not None for one in row)])

    def _standings(self, candidates: list[int]) -> list[int]:
        """By mean rank within a case, so that every instance counts alike whatever its scale."""
        if len(candidates) < 2:
            return candidates
        scores = self._shared_scores(candidates)
        # Equal scores are ranked once in each order, which gives them their mean rank.
        forwards, backwards = (
            rows.argsort(axis=0, kind="stable").argsort(axis=0).sum(axis=1)
            for rows in (scores, scores[::-1])
        )
        return [candidates[at] for at in np.argsort(forwards + backwards[::-1], kind="stable")]

    def _is_beaten(self, candidate: int, leader: int) -> bool:
        """By the two-sided sign test, which is Friedman's test for two candidates."""
        own, leaders = self._shared_scores([candidate, leader])
        p, direction = paired_signs(own, leaders)
        return direction > 0 and p < _ALPHA

    def _first_stages(self) -> list[Stage]:
        runs = self.tuning.runs
        # More runs buy both more candidates, up to about 600, and a closer look at each.
        cases = max(math.sqrt(runs) / 6, runs / 1_000, 1)
        cases = max(cases, min(_CANDIDATE_SECONDS / self.run_seconds, runs / 120))
        stages: list[Stage] = []
        for size in _STAGE_SIZES:
            stages.append(self._stage(size * round(cases), stages))
        return stages

    def _stage(self, cases: int, earlier: Sequence[Stage]) -> Stage:
        """At most this many cases, with new seeds, on the instances whose turn it is."""
        count = len(self.instances)
        together = math.ceil(_INSTANCE_SECONDS / self.run_seconds)
        seeds = max(min(together, cases // _FEWEST_INSTANCES), cases // count, 1)
        instances = min(cases // seeds, count)
        first, seed = 0, TUNING_SEEDS * (1 + self.tuning.seed)
        if earlier:
            first, seed = earlier[-1].instances[1] % count, earlier[-1].seeds[1]
        first = min(first, count - instances)
        return Stage((first, first + instances), (seed, seed + seeds))

    def _split(self, entries: Sequence[Entry], column: NDArray[Any]) -> list[NDArray[Any]]:
        return np.split(column, np.cumsum([self.runs_of([entry]) for entry in entries])[:-1])
