"""A measure's values for tests and ranks, and when they are comparable."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from tspmp_core.campaigns.study import Group, Study
from tspmp_core.errors import Diagnostic, InputError, suggest
from tspmp_core.model.measures import (
    HIT_RATE,
    HYPERVOLUME,
    INDICATORS,
    MEASURES,
    NORMALISED_HYPERVOLUME,
    POOLED,
    RISK_FIGURES,
    Measure,
)
from tspmp_core.stats.fronts import has_fronts, hypervolumes, reference_point
from tspmp_core.stats.indicators import with_indicators
from tspmp_core.stats.inference import Values
from tspmp_core.stats.selection import goal


def own_measures(study: Study) -> list[str]:
    """Those of models and algorithms that some run has."""
    names = (name for group in study.groups for name in group.measures)
    return [name for name in dict.fromkeys(names) if name not in (*MEASURES, *POOLED)]


def usual_indicator(study: Study) -> str:
    """Hypervolume, unless there are other objectives, or `changes` move its reference point."""
    if any(one.objectives or one.changes for one in study.campaign.configurations):
        with suppress(InputError):
            with_indicators(study)
            return NORMALISED_HYPERVOLUME
    return HYPERVOLUME


def with_measure(study: Study, measure: str | None, ours: Collection[str]) -> tuple[Study, str]:
    """The study with the values of `measure`, and its name, which may also be one of `ours`.

    By default it is the objective, unless all configurations keep fronts.
    """
    if measure is None:
        every = all(one.keep_front for one in study.campaign.configurations)
        measure = usual_indicator(study) if every else "objective"
    elif measure not in (known := [*ours, *POOLED, *own_measures(study)]):
        raise InputError(Diagnostic(f"unknown measure {measure!r}", suggest(measure, known)))
    if measure in INDICATORS and not has_fronts(study):
        cause = f"none of these configurations keeps fronts, so there is no {measure}"
        raise InputError(Diagnostic(cause, "Use nsga2 or epsilon, or set keep_front = true."))
    return with_indicators(study) if measure in POOLED else study, str(measure)


def kind_of(study: Study, measure: str) -> Measure:
    """How to treat a measure of ours, or one that the study has."""
    if measure in MEASURES:
        return MEASURES[measure]
    groups = [group for group in study.groups if measure in group.measures]
    if len(signs := {_sign(group, measure) for group in groups}) > 1:
        cause = f"only some of these configurations have {measure!r} under maximise"
        raise InputError(Diagnostic(cause, "Say the same in all, as under [defaults]."))
    return Measure(measure, measure, any(g.counts_all_runs(measure) for g in groups), signs == {-1})


def losses(group: Group, measure: str = "objective") -> Values:
    """A value for each run, where lower is better. A run that does not count comes last."""
    if measure == HYPERVOLUME:
        return -hypervolumes(group)
    if measure == HIT_RATE:
        return np.where(group.runs["feasible"], 0.0, np.inf)
    values = _sign(group, measure) * group.counted(measure)
    return np.where(np.isnan(values), np.inf, values)


def comparable(group: Group, other: Group, measure: str = "objective") -> bool:
    """Whether two groups of one instance both have `measure`, and it means the same in them."""
    if measure == HYPERVOLUME:
        return reference_point(group.instance) == reference_point(other.instance)
    if measure in MEASURES:
        return measure != "objective" or goal(group) == goal(other)
    if measure in RISK_FIGURES and measure.endswith("objective") and goal(group) != goal(other):
        return False
    return all(measure in one.measures or not len(one.runs) for one in (group, other))


def _sign(group: Group, measure: str) -> int:
    return -1 if measure == NORMALISED_HYPERVOLUME else group.configuration.sign(measure)
