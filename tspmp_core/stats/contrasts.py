"""Each configuration against the baseline on one instance, seed by seed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.campaigns.study import Group
from tspmp_core.model.measures import (
    CHANGES,
    HIT_RATE,
    SCORES,
)
from tspmp_core.stats import inference
from tspmp_core.stats.fronts import hypervolumes
from tspmp_core.stats.inference import ALPHA, Change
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
            deadline or budget differ, and `pending` without a pair.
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

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            An entry of `contrasts` in `tspmp compare --format json`.
        """
        changes = {measure: getattr(self, measure) for measure in CHANGES}
        return vars(self) | {key: change and change._asdict() for key, change in changes.items()}


class PairedTest(NamedTuple):
    """A group against the baseline, seed by seed. The fields are those of `Contrast`."""

    verdict: Verdict
    p: float | None = None
    p_holm: float | None = None


def paired_tests(groups: Sequence[Group], baseline: Group, measure: str) -> list[PairedTest | None]:
    """Test one instance's `groups`, with Holm's correction among them. The baseline gets None.

    The hit rate takes McNemar's exact test, and any other measure Wilcoxon's signed-rank test.
    """
    usual, found = losses(baseline, measure), list[PairedTest | None]()
    for group in groups:
        here, there = paired(group, baseline)
        if group is baseline:
            found.append(None)
        elif not (here.size and comparable(group, baseline, measure)):
            found.append(PairedTest("incomparable" if here.size else "pending"))
        else:
            test = inference.paired_signs if measure == HIT_RATE else inference.signed_rank
            p, direction = test(losses(group, measure)[here], usual[there])
            found.append(PairedTest("better" if direction < 0 else "worse", p))
    corrected = inference.holm([one and one.p for one in found])
    return [
        one and PairedTest("tie" if p is not None and p >= ALPHA else one.verdict, one.p, p)
        for one, p in zip(found, corrected, strict=True)
    ]


def contrasts(
    groups: Sequence[Group], baseline: Group, measure: str = "objective", *, fronts: bool = False
) -> list[Contrast]:
    """Set one instance's `groups` against `baseline`.

    With `fronts`, the change in hypervolume is computed whatever the `measure`.
    """
    tests = (paired_tests(groups, baseline, key) for key in (measure, HIT_RATE))
    return [
        replace(
            _figures(group, baseline, measure, fronts),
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


def _figures(group: Group, baseline: Group, measure: str, fronts: bool) -> Contrast:
    """A contrast without its tests."""
    names = group.instance.name, group.configuration.name
    here, there = paired(group, baseline)
    repeatable = all(one.configuration.time_limit is None for one in (group, baseline))
    if not here.size:
        return Contrast(*names, repeatable=repeatable)
    runs, others = group.runs[here], baseline.runs[there]
    both = runs["feasible"] & others["feasible"]
    objective, duration, cost = (
        inference.paired_change(runs[key][both], others[key][both]) for key in SCORES
    )
    volume = None
    if fronts:
        volume = inference.paired_change(hypervolumes(group)[here], hypervolumes(baseline)[there])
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
        duration=duration,
        cost=cost,
        a12=inference.vargha_delaney(*ranked) if comparable(group, baseline, measure) else None,
        repeatable=repeatable,
        **efforts,
    )
