"""Each configuration against the baseline on one instance, seed by seed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tspmp_core.stats import inference
from tspmp_core.stats.fronts import hypervolumes
from tspmp_core.stats.inference import ALPHA, Change
from tspmp_core.stats.measures import HYPERVOLUME, comparable, losses
from tspmp_core.stats.summary import EFFORTS, MEASURES
from tspmp_core.study import Group

CHANGES = (*MEASURES, HYPERVOLUME)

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


def contrasts(
    groups: Sequence[Group], baseline: Group, measure: str = "objective", *, fronts: bool = False
) -> list[Contrast]:
    """Test one instance's `groups` against `baseline`, with Holm's correction among them.

    With `fronts`, the change in hypervolume is computed whatever the `measure`.
    """
    found = [
        _contrast(group, baseline, measure, fronts) for group in groups if group is not baseline
    ]
    corrected = inference.holm([one.p for one in found])
    corrected_hits = inference.holm([one.hit_rate_p for one in found])
    return [
        replace(
            one,
            verdict="tie" if p is not None and p >= ALPHA else one.verdict,
            p_holm=p,
            hit_rate_p_holm=hit_p,
        )
        for one, p, hit_p in zip(found, corrected, corrected_hits, strict=True)
    ]


def paired(group: Group, other: Group) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows, in each of two groups, of the seeds that both have run."""
    _, here, there = np.intersect1d(group.runs["seed"], other.runs["seed"], return_indices=True)
    return here, there


def _contrast(group: Group, baseline: Group, measure: str, fronts: bool) -> Contrast:
    """The contrast before Holm's correction.

    `better` or `worse` gives only the direction here. `contrasts` turns it into `tie` unless the
    corrected p-value is significant.
    """
    names = group.instance.name, group.configuration.name
    here, there = paired(group, baseline)
    repeatable = all(one.configuration.time_limit is None for one in (group, baseline))
    if not here.size:
        return Contrast(*names, repeatable=repeatable)
    runs, others = group.runs[here], baseline.runs[there]
    both = runs["feasible"] & others["feasible"]
    hits, other_hits, shared = (int(a.sum()) for a in (runs["feasible"], others["feasible"], both))
    objective, duration, cost = (
        inference.paired_change(runs[key][both], others[key][both]) for key in MEASURES
    )
    volume = None
    if fronts:
        volume = inference.paired_change(hypervolumes(group)[here], hypervolumes(baseline)[there])
    efforts: dict[str, Any] = {
        prefix + key: float(side[key].mean(dtype=float))
        for key in EFFORTS
        for prefix, side in (("", runs), ("baseline_", others))
    }
    contrast = Contrast(
        *names,
        verdict="incomparable",
        pairs=len(runs),
        feasible=hits,
        baseline_feasible=other_hits,
        objective=objective if comparable(group, baseline) else None,
        hypervolume=volume,
        duration=duration,
        cost=cost,
        hit_rate_p=inference.sign_test(hits - shared, other_hits - shared),
        repeatable=repeatable,
        **efforts,
    )
    if not comparable(group, baseline, measure):
        return contrast
    ranked = losses(group, measure)[here], losses(baseline, measure)[there]
    test = inference.signed_rank(*ranked)
    return replace(
        contrast,
        verdict="better" if test.direction < 0 else "worse",
        p=test.p,
        a12=inference.vargha_delaney(*ranked),
    )
