"""One row of figures for each instance × configuration."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import JsonValue

from tspmp_core.campaigns.study import Group, Study
from tspmp_core.model.measures import (
    FEASIBLE_SHARE,
    OPTIONAL,
    SCORES,
)
from tspmp_core.model.result import Score
from tspmp_core.records import Record, best_known
from tspmp_core.stats.effort import effort_caveats, runs_over_budget
from tspmp_core.stats.fronts import has_fronts, hypervolume_caveats, hypervolumes, reference_point
from tspmp_core.text import html_table

EFFORTS = ("evaluations", "seconds")
CONFIDENCE = 0.95
_Z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
_SCORE_FIELDS = list(Score.model_fields)
_BLOCK_RUNS = 16_384
"""Runs summarised at once: enough to hide numpy's cost per call, few enough for the CPU cache."""


class Spread(NamedTuple):
    """One measure over a group's runs.

    Attributes:
        mean: The arithmetic mean.
        sd: The sample standard deviation, with divisor n − 1. None for one run.
        median: The median.
        min: The lowest value.
        max: The highest value.
    """

    mean: float
    sd: float | None
    median: float
    min: float
    max: float


class BestRun(NamedTuple):
    """The run that ranks first in a group. It is infeasible only if all of them are.

    Attributes:
        seed: Its seed; the lowest, if several runs are equally good.
        score: Its plan's score.
    """

    seed: int
    score: Score


@dataclass(frozen=True)
class GroupSummary:
    """The runs of one instance under one configuration.

    Attributes:
        instance: The instance's name.
        configuration: The configuration's name.
        algorithm: The configuration's algorithm.
        sweep: The values of its swept settings, if it comes from a sweep.
        runs: The number of finished runs.
        feasible: How many of them found a feasible plan.
        objective: The objective over the feasible runs, or None if there is none.
        duration: The same for duration.
        cost: The same for cost.
        best: The best run, or None if none has finished.
        evaluations: The plans that a run scored, over all runs, or None if there is none.
        seconds: The same for a run's time.
        repeatable: False under a `time_limit`, where the seed alone does not fix the plan.
        over_budget: How many runs scored more plans than their `evaluations` allow.
        revision: The algorithm's revision, if the study records it.
        code_digest: The SHA-256 digest of an algorithm file or of a plug-in's source, or else None.
        best_known: The objective of our best known plan. None but for the public instances, under
            the default model or `normalise`.
        bound: The objective that no plan can go below, wherever there is `best_known`.
        best_known_gap: objective / `best_known` − 1 over the feasible runs, or None.
        bound_gap: objective / `bound` − 1 over the feasible runs, or None.
        hypervolume: Over all runs, with 0 for an infeasible one, in units of duration × cost. None
            without a run, or if no configuration of the study keeps fronts.
        reference_point: The duration and cost that hypervolume is measured from, or None.
        all_failed: Whether it has no run because its jobs have failed.
        measures: A model's measures over the feasible runs, and recorded ones over all runs.
        maximise: Those of which more is better.
    """

    instance: str
    configuration: str
    algorithm: str
    sweep: dict[str, JsonValue]
    runs: int = 0
    feasible: int = 0
    objective: Spread | None = None
    duration: Spread | None = None
    cost: Spread | None = None
    best: BestRun | None = None
    evaluations: Spread | None = None
    seconds: Spread | None = None
    repeatable: bool = True
    over_budget: int = 0
    revision: int | None = None
    code_digest: str | None = None
    best_known: float | None = None
    bound: float | None = None
    best_known_gap: Spread | None = None
    bound_gap: Spread | None = None
    hypervolume: Spread | None = None
    reference_point: tuple[float, float] | None = None
    all_failed: bool = False
    measures: dict[str, Spread] = field(default_factory=dict)
    maximise: tuple[str, ...] = ()

    @property
    def hit_rate(self) -> float | None:
        """The share of runs that are feasible, or None without a run."""
        return self.feasible / self.runs if self.runs else None

    @property
    def hit_rate_interval(self) -> tuple[float, float] | None:
        """Wilson's 95% score interval (1927) for the hit rate, or None without a run.

        With h hits in n runs and z = 1.96, it is (h + z²/2 ± z · √(h (n − h) / n + z²/4)) /
        (n + z²). Unlike the normal approximation, it has a width also at rates of 0 and 1.
        """
        hits, misses = self.feasible, self.runs - self.feasible
        if not self.runs:
            return None
        centre, size = hits + _Z**2 / 2, self.runs + _Z**2
        half = _Z * math.sqrt(hits * misses / self.runs + _Z**2 / 4)
        return (centre - half) / size if hits else 0.0, (centre + half) / size if misses else 1.0

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            An entry of `groups` in `tspmp results --format json`.
        """
        spreads = {measure: getattr(self, measure) for measure in (*SCORES, *EFFORTS, *OPTIONAL)}
        best = self.best and {"seed": self.best.seed, **self.best.score.model_dump(mode="json")}
        return {
            **vars(self),
            **{measure: spread and spread._asdict() for measure, spread in spreads.items()},
            "measures": {name: spread._asdict() for name, spread in self.measures.items()},
            "best": best,
            "hit_rate": self.hit_rate,
            "hit_rate_interval": self.hit_rate_interval,
        }


@dataclass(frozen=True)
class Results:
    """The result of `summarise`.

    Attributes:
        name: The campaign's name.
        total: The number of runs that were asked for.
        done: The number that have finished.
        failed: The number of jobs that failed.
        groups: The figures of each instance × configuration, in the campaign's order.
        caveats: Sentences on runs with a time limit, over their budget or without hypervolume.
    """

    name: str
    total: int
    done: int
    failed: int
    groups: tuple[GroupSummary, ...]
    caveats: tuple[str, ...] = ()

    @property
    def partial(self) -> bool:
        """Whether some runs are still missing."""
        return self.done < self.total

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            What `tspmp results --format json` prints.
        """
        fields = {**vars(self), "partial": self.partial}
        del fields["groups"]
        return {**fields, "groups": [group.to_json() for group in self.groups]}

    def _repr_html_(self) -> str:
        rows = [
            {"instance": one.instance, "configuration": one.configuration}
            | {"feasible": f"{one.feasible}/{one.runs}"}
            | {key: spread.mean for key in (*SCORES, *OPTIONAL) if (spread := getattr(one, key))}
            | {name: spread.mean for name, spread in one.measures.items()}
            for one in self.groups
        ]
        return html_table(rows, f"Means, of {self.done:,} of {self.total:,} runs.", self.caveats)


def enough(some: int, total: int) -> bool:
    """Whether `some` instances or seeds may speak for `total`: a third, and three or else all."""
    return some >= max(1, min(3, total), total / 3)


def summarise(study: Study) -> Results:
    """Compute the figures of each instance × configuration.

    Args:
        study: The runs, which may be incomplete.

    Returns:
        Each group's hit rate with Wilson's interval, its best run, and the mean, standard
        deviation, median and range of objective, duration and cost over its feasible runs.
        Evaluations and seconds get the same figures, over all runs. So does hypervolume where
        there are fronts, and a public instance gets the gaps to our best known plan and the bound.
    """
    by_size = defaultdict(list)
    for group in study.groups:
        by_size[len(group.runs)].append(group)
    summaries = {size: _in_blocks(groups, study.revisions) for size, groups in by_size.items()}
    plain = (next(summaries[len(group.runs)]) for group in study.groups)
    groups = tuple(map(_with_gaps, plain, _records(study)))
    if has_fronts(study):
        groups = tuple(map(_with_hypervolume, groups, study.groups))
    caveats = (*effort_caveats(study), *hypervolume_caveats(study))
    return Results(study.campaign.name, study.total, study.done, study.failed, groups, caveats)


def _records(study: Study) -> Iterator[Record | None]:
    """Each group's record. A look-up is slow, so configurations of one model share it."""
    models: dict[object, str] = {}
    first_alike = {
        one.name: models.setdefault(
            (one.model.model_dump_json(exclude_unset=True), one.changes), one.name
        )
        for one in study.campaign.configurations
    }
    found: dict[tuple[str, str], Record | None] = {}
    for group in study.groups:
        key = group.instance.name, first_alike[group.configuration.name]
        if key not in found:
            found[key] = best_known(group.instance, group.settings)
        yield found[key]


def _with_gaps(summary: GroupSummary, record: Record | None) -> GroupSummary:
    if record is None:
        return summary

    def gaps(of: Callable[[float], float], reference: float) -> Spread | None:
        if summary.objective is None:
            return None
        mean, sd, *order = summary.objective
        return Spread(of(mean), sd and sd / reference, *map(of, order))

    return replace(
        summary,
        best_known=record.objective,
        bound=record.bound,
        best_known_gap=gaps(record.gap, record.objective),
        bound_gap=gaps(record.gap_to_bound, record.bound),
    )


def _with_hypervolume(summary: GroupSummary, group: Group) -> GroupSummary:
    volumes = hypervolumes(group)[None]
    spread = next(_spreads(volumes, np.ones_like(volumes, bool))) if summary.runs else None
    return replace(summary, hypervolume=spread, reference_point=reference_point(group.instance))


def _in_blocks(groups: Sequence[Group], revisions: Mapping[str, int]) -> Iterator[GroupSummary]:
    step = 1 + _BLOCK_RUNS // (1 + len(groups[0].runs))
    for start in range(0, len(groups), step):
        yield from _summarise_block(groups[start : start + step], revisions)


def _summarise_block(
    groups: Sequence[Group], revisions: Mapping[str, int]
) -> Iterator[GroupSummary]:
    """Summarise groups with equally many runs at once, as the rows of one matrix."""
    content = b"".join(group.runs.tobytes() for group in groups)
    runs = np.frombuffer(content, groups[0].runs.dtype).reshape(len(groups), len(groups[0].runs))
    figures: list[tuple[Any, ...]] = [()] * len(groups)
    if runs.size:
        feasible = runs["feasible"]
        spreads = (_spreads(runs[measure], feasible) for measure in SCORES)
        efforts = (_spreads(runs[key].astype(float), np.ones_like(feasible)) for key in EFFORTS)
        hits = feasible.sum(axis=1).tolist()
        figures = list(zip(hits, *spreads, _best_runs(runs), *efforts, strict=True))
    for group, own in zip(groups, figures, strict=True):
        configuration = group.configuration
        names = group.instance.name, configuration.name, configuration.algorithm
        origin: dict[str, Any] = {
            "repeatable": configuration.time_limit is None,
            "over_budget": runs_over_budget(group),
            "revision": revisions.get(configuration.algorithm),
            "code_digest": configuration.code_digest,
            "all_failed": group.failed,
            "measures": _own_spreads(group),
            "maximise": (
                *(configuration.maximise or ()),
                *group.measures.keys() & {FEASIBLE_SHARE},
            ),
        }
        yield GroupSummary(*names, configuration.sweep, len(group.runs), *own, **origin)


def _own_spreads(group: Group) -> dict[str, Spread]:
    counted = {name: group.counted(name)[None] for name in group.measures if name != "objective"}
    spreads = {
        name: own.size and next(_spreads(own, ~np.isnan(own))) for name, own in counted.items()
    }
    return {name: spread for name, spread in spreads.items() if spread}


def _spreads(values: NDArray[Any], feasible: NDArray[Any]) -> Iterator[Spread | None]:
    """Each row's `Spread`. Infeasible values become infinity, so sorting puts them at the end."""
    counts = feasible.sum(axis=1)
    ordered = np.sort(np.where(feasible, values, np.inf), axis=1)
    ordered[counts == 0] = 0
    rows, last = np.arange(len(values)), np.maximum(counts - 1, 0)
    least, most = ordered[:, 0], ordered[rows, last]
    median = (ordered[rows, last // 2] + ordered[rows, counts // 2]) / 2
    # Subtracting the least value first avoids rounding: equal runs get an sd of exactly 0.
    above = np.where(feasible, values - least[:, None], 0)
    excess = above.sum(axis=1) / (last + 1)
    squares = np.where(feasible, above - excess[:, None], 0) ** 2
    sd = np.sqrt(squares.sum(axis=1) / np.maximum(last, 1))
    table = np.column_stack([counts, least + excess, sd, median, least, most])
    for count, mean, deviation, *order in table.tolist():
        yield Spread(mean, deviation if count > 1 else None, *order) if count else None


def _best_runs(runs: NDArray[Any]) -> Iterator[BestRun]:
    """Each row's first run by `Score.rank`, and among equals the one with the lowest seed."""
    feasible = runs["feasible"]
    objective = np.where(feasible, runs["objective"], np.inf)
    key = np.where(feasible.any(axis=1, keepdims=True), objective, -runs["fitness"])
    beaten = key > key.min(axis=1, keepdims=True)
    seeds = np.where(beaten, np.iinfo(np.uint64).max, runs["seed"].astype(np.uint64))
    best = runs[np.arange(len(runs)), seeds.argmin(axis=1)]
    for seed, *score in best[["seed", *_SCORE_FIELDS]].tolist():
        yield BestRun(seed, Score(**dict(zip(_SCORE_FIELDS, score, strict=True))))
