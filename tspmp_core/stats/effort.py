"""Caveats on the evaluations and the time that runs were given."""

from collections.abc import Iterable, Iterator

import numpy as np

from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.campaigns.study import Group, Study
from tspmp_core.text import and_list, count

_UNEQUAL_EFFORT = 1.25
"""A ratio of mean evaluations above which two configurations get a caveat."""


def runs_over_budget(group: Group) -> int:
    """How many runs scored more plans than they were allowed."""
    budget = group.configuration.max_evaluations
    return 0 if budget is None else int(np.count_nonzero(group.runs["evaluations"] > budget))


def uncounted_work(configurations: Iterable[Configuration]) -> str:
    """What to say wherever these are set against evaluations, or nothing."""
    names = {one.algorithm for one in configurations if one.traits.routes}
    if not names:
        return ""
    return (
        f"Evaluations flatter {and_list(sorted(names))}: routing a first plan counts as only one. "
        "Seconds are fairer."
    )


def effort_caveats(study: Study) -> Iterator[str]:
    """What a reader of any table of these runs must know."""
    timed = [one for one in study.campaign.configurations if one.time_limit is not None]
    if timed:
        yield (
            f"The runs of {and_list([one.name for one in timed])} are not repeatable: under a time "
            "limit, the plan depends on the machine and its load as well as on the seed."
        )
    if len({one.traits.scores_singly for one in timed}) > 1:
        yield (
            "ga and ea score one plan at a time, as does random, so equal time favours PBIL and "
            "other algorithms that score many at once."
        )
    counted = [one for one in study.campaign.configurations if not one.fills_time]
    if any(not one.traits.routes for one in counted) and (text := uncounted_work(counted)):
        yield text
    if over := [group for group in study.groups if runs_over_budget(group)]:
        names = and_list(list(dict.fromkeys(group.configuration.name for group in over)))
        most, budget = max(
            ((g.runs["evaluations"].max(), g.configuration.max_evaluations) for g in over),
            key=lambda pair: pair[0] / pair[1],
        )
        yield (
            f"{count(sum(map(runs_over_budget, over)), 'run')} of {names} went over budget, with "
            f"up to {most:,} evaluations where {budget:,} were allowed. That is an advantage over "
            "algorithms that keep to theirs."
        )


def unequal_effort(study: Study, baseline: Configuration) -> Iterator[str]:
    """Name the configurations that were given more or less than the baseline."""
    configurations = study.campaign.configurations
    means = [g.runs["evaluations"].mean() if len(g.runs) else np.nan for g in study.groups]
    effort = np.reshape(means, (-1, len(configurations)))
    usual = effort[:, [configurations.index(baseline)]]
    unequal = ((effort > usual * _UNEQUAL_EFFORT) | (effort < usual / _UNEQUAL_EFFORT)).any(axis=0)
    by_time, by_evaluations = [], []
    for one, differs in zip(configurations, unequal, strict=True):
        if one.fills_time or baseline.fills_time:
            if not (one.fills_time and baseline.fills_time and _same_limits(one, baseline)):
                by_time.append(one.name)
        elif differs and one.time_limit != baseline.time_limit:
            by_time.append(one.name)
        elif differs and not (
            one.time_limit and one.max_evaluations and _same_limits(one, baseline)
        ):
            by_evaluations.append(one.name)
    if by_time:
        yield (
            f"The runs of {and_list(by_time)} were not given the same time as {baseline.name}. To "
            "compare algorithms at equal effort, give all the same time_limit and no other "
            "budget, or the same evaluations and no time_limit."
        )
    if by_evaluations:
        yield (
            f"The runs of {and_list(by_evaluations)} scored more or fewer plans than "
            f"{baseline.name}. To compare algorithms at equal effort, set the same evaluations "
            "for all."
        )


def _same_limits(one: Configuration, other: Configuration) -> bool:
    return (one.time_limit, one.max_evaluations) == (other.time_limit, other.max_evaluations)
