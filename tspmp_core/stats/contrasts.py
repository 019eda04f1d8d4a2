"""Each configuration against the baseline on one instance, seed by seed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from operator import methodcaller
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.campaigns.study import Group
from tspmp_core.model.measures import (
    CHANGES,
    HIT_RATE,
    HYPERVOLUME,
    SCORES,
)
from tspmp_core.stats import inference
from tspmp_core.stats.fronts import hypervolumes
from tspmp_core.stats.inference import ALPHA, Change, Values
from tspmp_core.stats.measures import comparable, losses
from tspmp_core.stats.summary import EFFORTS

Verdict = Literal["better", "worse", "tie", "mixed", "incomparable", "pending"]


@dataclass(frozen=True)
class Contrast:
    """One configuration against the baseline on one instance, with runs paired by seed.

    The changes use only the seeds where both runs are feasible. `p` and `a12` use every pair,
    with infeasible runs ranked last. A figure that cannot be computed is None.

    Attributes:
        instance: The instance's name.
        configuration: The configuration's name.
        verdict: `better` or `worse` if `p_holm` is below 0.05. Otherwise `tie`, which means that
            no difference was shown, not that there is none. `incomparable` if the weights,
            limits or model differ, and `pending` without a pair.
        pairs: The number of seeds that both have run.
        feasible: How many of this configuration's paired runs are feasible.
        baseline_feasible: The same for the baseline.
        objective: The change in the objective.
        duration: The change in duration.
        cost: The change in cost.
        p: The p-value of Wilcoxon's signed-rank test on the comparison's measure.
        p_holm: `p` after Holm's correction.
        a12: Vargha and Delaney's effect size: the chance that a run beats one of the baseline's.
        hit_rate_p: The p-value of McNemar's exact test on feasibility.
        hit_rate_p_holm: `hit_rate_p` after Holm's correction.
        evaluations: The mean number of plans that this configuration's paired runs scored.
        baseline_evaluations: The same for the baseline.
        seconds: The mean time of this configuration's paired runs.
        baseline_seconds: The same for the baseline.
        repeatable: False if either side has a `time_limit`.
        hypervolume: The change in hypervolume, over every pair. None if the study has no fronts.
        measures: The change in the comparison's measure by its name, unless it has a field here.
        baseline_runs: Under the rank-sum test, the baseline's runs. `pairs` then counts this
            configuration's, every figure uses all runs, and the test of feasibility is Fisher's.
    """

    instance: str
    configuration: str
    verdict: Verdict = "pending"
    pairs: int = 0
    feasible: int = 0
    baseline_feasible: int = 0
    objective: Change | None = None
    duration: Change | None = None
    cost: Change | None = None
    p: float | None = None
    p_holm: float | None = None
    a12: float | None = None
    hit_rate_p: float | None = None
    hit_rate_p_holm: float | None = None
    evaluations: float | None = None
    baseline_evaluations: float | None = None
    seconds: float | None = None
    baseline_seconds: float | None = None
    repeatable: bool = True
    hypervolume: Change | None = None
    measures: dict[str, Change] = field(default_factory=dict, hash=False)
    baseline_runs: int | None = None

    @property
    def is_paired(self) -> bool:
        """Whether runs were paired by seed."""
        return self.baseline_runs is None

    def change(self, measure: str) -> Change | None:
        """Look a change up.

        Args:
            measure: Any measure's name.

        Returns:
            Its change, if that was computed.
        """
        return getattr(self, measure) if measure in CHANGES else self.measures.get(measure)

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            An entry of `contrasts` in `tspmp compare --format json`.
        """
        changes = {measure: getattr(self, measure) for measure in CHANGES}
        own = {"measures": {name: change._asdict() for name, change in self.measures.items()}}
        return vars(self) | own | {key: one and one._asdict() for key, one in changes.items()}


class PairedTest(NamedTuple):
    """A group against the baseline, seed by seed. The fields are those of `Contrast`."""

    verdict: Verdict
    p: float | None = None
    p_holm: float | None = None


def paired_tests(
    groups: Sequence[Group], baseline: Group, measure: str, by_seed: bool = True
) -> list[PairedTest | None]:
    """Test one instance's `groups`, with Holm's correction among them. The baseline gets None.

    The hit rate takes McNemar's exact test, and any other measure Wilcoxon's signed-rank test.
    Unless they are paired `by_seed`, those are Fisher's test and Mann and Whitney's.
    """
    tests = (
        (inference.paired_signs, inference.signed_rank)
        if by_seed
        else (inference.unpaired_hits, inference.rank_sum)
    )
    test = tests[0] if measure == HIT_RATE else tests[1]
    usual, found = losses(baseline, measure), list[PairedTest | None]()
    for group in groups:
        here, there = _rows(group, baseline, by_seed)
        if group is baseline:
            found.append(None)
        elif not (here.size and comparable(group, baseline, measure)):
            found.append(PairedTest("incomparable" if here.size else "pending"))
        else:
            p, direction = test(losses(group, measure)[here], usual[there])
            found.append(PairedTest("better" if direction < 0 else "worse", p))
    corrected = inference.holm([one and one.p for one in found])
    return [
        one and PairedTest("tie" if p is not None and p >= ALPHA else one.verdict, one.p, p)
        for one, p in zip(found, corrected, strict=True)
    ]


def contrasts(
    groups: Sequence[Group],
    baseline: Group,
    measure: str = "objective",
    *,
    fronts: bool = False,
    by_seed: bool = True,
) -> list[Contrast]:
    """Set one instance's `groups` against `baseline`.

    With `fronts`, the change in hypervolume is computed whatever the `measure`.
    """
    tests = (paired_tests(groups, baseline, key, by_seed) for key in (measure, HIT_RATE))
    return [
        replace(
            _figures(group, baseline, measure, fronts, by_seed),
            **test._asdict(),
            hit_rate_p=hits.p,
            hit_rate_p_holm=hits.p_holm,
        )
        for group, test, hits in zip(groups, *tests, strict=True)
        if test and hits
    ]


def paired(group: Group, other: Group) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows, in each of two groups, of the seeds that both have run."""
    _, here, there = np.intersect1d(group.runs["seed"], other.runs["seed"], return_indices=True)
    return here, there


def _rows(group: Group, other: Group, by_seed: bool) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    if by_seed or not (len(group.runs) and len(other.runs)):
        return paired(group, other)
    return np.arange(len(group.runs)), np.arange(len(other.runs))


def _figures(group: Group, baseline: Group, measure: str, fronts: bool, by_seed: bool) -> Contrast:
    """A contrast without its tests."""
    names = group.instance.name, group.configuration.name
    here, there = _rows(group, baseline, by_seed)
    repeatable = all(one.configuration.time_limit is None for one in (group, baseline))
    if not here.size:
        return Contrast(*names, repeatable=repeatable, baseline_runs=None if by_seed else 0)
    runs, others = group.runs[here], baseline.runs[there]

    def change(values: Callable[[Group], Values]) -> Change | None:
        ours, theirs = values(group)[here], values(baseline)[there]
        if not by_seed:
            return inference.unpaired_change(ours[~np.isnan(ours)], theirs[~np.isnan(theirs)])
        both = ~np.isnan(ours + theirs)
        return inference.paired_change(ours[both], theirs[both])

    objective, duration, cost = (change(methodcaller("counted", key)) for key in SCORES)
    volume = change(hypervolumes) if fronts and comparable(group, baseline, HYPERVOLUME) else None
    own = None if measure in CHANGES else change(methodcaller("counted", measure))
    efforts: dict[str, Any] = {
        prefix + key: float(side[key].mean(dtype=float))
        for key in EFFORTS
        for prefix, side in (("", runs), ("baseline_", others))
    }
    ranked = losses(group, measure)[here], losses(baseline, measure)[there]
    return Contrast(
        *names,
        pairs=len(runs),
        feasible=int(runs["feasible"].sum()),
        baseline_feasible=int(others["feasible"].sum()),
        objective=objective if comparable(group, baseline) else None,
        hypervolume=volume,
        measures={measure: own} if own else {},
        baseline_runs=None if by_seed else len(others),
        duration=duration,
        cost=cost,
        a12=inference.vargha_delaney(*ranked) if comparable(group, baseline, measure) else None,
        repeatable=repeatable,
        **efforts,
    )
