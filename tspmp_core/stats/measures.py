"""A measure's values for tests and ranks, and when they are comparable."""

from collections.abc import Collection

import numpy as np

from tspmp_core.campaigns.study import Group, Study
from tspmp_core.errors import Diagnostic, InputError, suggest
from tspmp_core.model.measures import (
    HIT_RATE,
    HYPERVOLUME,
)
from tspmp_core.stats.fronts import has_fronts, hypervolumes
from tspmp_core.stats.inference import Values
from tspmp_core.stats.selection import goal


def chosen_measure(study: Study, measure: str | None, known: Collection[str]) -> str:
    """`measure`, once checked. By default the objective, unless all configurations keep fronts."""
    if measure is None:
        every = all(one.keep_front for one in study.campaign.configurations)
        return HYPERVOLUME if every else "objective"
    if measure not in known:
        raise InputError(Diagnostic(f"unknown measure {measure!r}", suggest(measure, known)))
    if measure == HYPERVOLUME and not has_fronts(study):
        cause = "none of these configurations keeps fronts, so there is no hypervolume"
        raise InputError(Diagnostic(cause, "Use nsga2 or epsilon, or set keep_front = true."))
    return str(measure)


def losses(group: Group, measure: str = "objective") -> Values:
    """A value for each run, where lower is better and an infeasible run comes last.

    `measure` is `objective`, `duration`, `cost`, `hypervolume` or `hit-rate`.
    """
    if measure == HYPERVOLUME:
        return -hypervolumes(group)
    values = 0.0 if measure == HIT_RATE else group.runs[measure]
    return np.where(group.runs["feasible"], values, np.inf)


def comparable(group: Group, other: Group, measure: str = "objective") -> bool:
    """Whether `measure` means the same in two groups of one instance. Only the objective varies."""
    return measure != "objective" or goal(group.settings) == goal(other.settings)
