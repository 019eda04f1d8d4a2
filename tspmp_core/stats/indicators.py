"""IGD+ and normalised hypervolume, which set each front against all that were found.

On each instance, the undominated points of all runs are the reference front. Objectives are scaled
so that its best values, the ideal, become 0, and its worst, the nadir, 1.
"""

from dataclasses import replace

import numpy as np

from tspmp_core.campaigns.study import Group, Points, Study
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.model.measures import FRONT, IGD_PLUS, NORMALISED_HYPERVOLUME
from tspmp_core.stats.fronts import run_fronts

_REFERENCE = 1.1


def objectives_of(study: Study) -> set[tuple[tuple[str, int], ...]]:
    """The different objectives of the study's fronts, each with its sign."""
    kept = (one for one in study.campaign.configurations if one.keep_front)
    return {tuple((name, one.sign(name)) for name in one.objectives or FRONT) for one in kept}


def with_indicators(study: Study) -> Study:
    """Add both indicators to each group's `measures`, unless they are there already."""
    if IGD_PLUS in study.groups[0].measures:
        return study
    objectives, *others = objectives_of(study)
    if others:
        cause = "these fronts have different objectives, so no indicator compares them"
        raise InputError(Diagnostic(cause, "Choose some that agree, with --configuration."))
    width = len(study.campaign.configurations)
    parts = (study.groups[at : at + width] for at in range(0, len(study.groups), width))
    return replace(
        study, groups=tuple(g for part in parts for g in _measured(part, dict(objectives)))
    )


def _measured(groups: tuple[Group, ...], signs: dict[str, int]) -> list[Group]:
    import moocore

    fronts = [_losses(group, signs) for group in groups]
    pooled = np.concatenate([np.empty((0, len(signs))), *(one for own in fronts for one in own)])
    best = pooled[moocore.is_nondominated(pooled)] if len(pooled) else np.zeros((1, len(signs)))
    ideal, extent = best.min(axis=0), np.ptp(best, axis=0)  # A single point has no extent.
    extent = np.where(extent > 0, extent, np.where(ideal, abs(ideal), 1))
    reference, volume = (best - ideal) / extent, moocore.Hypervolume(ref=[_REFERENCE] * len(signs))
    measured = []
    for group, own in zip(groups, fronts, strict=True):
        scaled = [(one - ideal) / extent for one in own]
        distances = [moocore.igd_plus(one, ref=reference) if len(one) else np.nan for one in scaled]
        volumes = [volume(one) if len(one) else 0.0 for one in scaled]
        found = {
            IGD_PLUS: np.array(distances, float),
            NORMALISED_HYPERVOLUME: np.array(volumes, float),
        }
        of_runs = group.of_runs | {NORMALISED_HYPERVOLUME}
        measured.append(replace(group, measures={**group.measures, **found}, of_runs=of_runs))
    return measured


def _losses(group: Group, signs: dict[str, int]) -> list[Points]:
    """Each run's points. A run without a front has its one plan, and an infeasible one has none."""
    if group.front_losses is not None:
        nothing = np.empty((0, len(signs)))
        return [group.front_losses.get(seed, nothing) for seed in group.runs["seed"].tolist()]
    if group.fronts is not None:
        return run_fronts(group)
    points = np.column_stack([sign * group.counted(name) for name, sign in signs.items()])
    if np.isnan(points[group.runs["feasible"]]).any():
        cause = f"{group.configuration.name!r} lacks some of the objectives {', '.join(signs)}"
        raise InputError(Diagnostic(cause, "Leave it out, with --configuration."))
    return [points[r : r + found] for r, found in enumerate(group.runs["feasible"].tolist())]
