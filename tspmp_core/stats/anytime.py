"""Anytime performance: how many targets the runs have reached after a given effort."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tspmp_core.campaigns.study import Group, Study
from tspmp_core.errors import Diagnostic, InputError, TspmpError, suggest
from tspmp_core.model.result import CurvePoint
from tspmp_core.records import best_known
from tspmp_core.solvers.hybrid.settings import HybridSettings
from tspmp_core.stats.archive import Archive, as_of
from tspmp_core.stats.inference import Values
from tspmp_core.stats.measures import losses
from tspmp_core.stats.selection import by_instance, goal
from tspmp_core.stats.summary import EFFORTS

GAPS = np.append(np.inf, np.logspace(0, -3, 16))
"""The targets, as gaps above an instance's best objective: any feasible plan, then 100% to 0.1%."""


class Attempts(NamedTuple):
    """The runs of one instance under one configuration.

    Attributes:
        hits: The effort at which each `[run, target]` was reached, or infinity.
        end: The effort of the longest run.
        has_curves: False if only the runs' results are known, which then count at their end.
    """

    hits: Values
    end: float
    has_curves: bool


@dataclass(frozen=True)
class Anytime:
    """The result of `anytime`.

    Attributes:
        effort: `evaluations` or `seconds`.
        instances: The names of the instances on which every configuration has a run.
        records: How many of them take their targets from the best known plan.
        attempts: The runs, by configuration and then by instance.
    """

    effort: str
    instances: tuple[str, ...]
    records: int
    attempts: dict[str, dict[str, Attempts]]

    def reached(self, configuration: str, efforts: Values, instances: Sequence[str] = ()) -> Values:
        """The empirical distribution function (ECDF) of the effort that a target takes.

        Args:
            configuration: Its name.
            efforts: Numbers of evaluations, or seconds.
            instances: Only these instances. Empty means all.

        Returns:
            For each effort, the share of runs × targets reached by then. Each instance weighs the
                same, however many runs it has.
        """
        own = (self.attempts[configuration][name].hits for name in instances or self.instances)
        shares = [np.searchsorted(np.sort(a, None), efforts, "right") / a.size for a in own]
        return np.asarray(np.mean(shares, axis=0))


def anytime(
    study: Study, archive: Archive, effort: str = "evaluations", configurations: Sequence[str] = ()
) -> Anytime:
    """Find when each run first reached each of its instance's targets.

    The 17 targets are any feasible plan, and gaps of 100% to 0.1% above the best objective, five to
    a power of ten. The best objective is that of the study's best run, or of the best known plan if
    that is lower and holds for every configuration. An infeasible plan reaches no target.

    Only the runs that keep a curve count. Curves hold evaluations, so seconds are estimated, from
    the median seconds per evaluation of the instance's runs under that configuration. `hybrid` is
    first charged the share of that time which its own cost model gives to routing.

    Args:
        study: The runs, which may be incomplete.
        archive: The source of the runs' curves, such as a `Client`.
        effort: `evaluations` or `seconds`.
        configurations: Only these names. The others still have their part in the targets.

    Returns:
        The efforts, and their distribution function.

    Raises:
        InputError: There is no such effort or configuration, or the configurations differ in
            weights, limits, model or `changes`, or one has `scenarios`.
        TspmpError: No instance has a run of every configuration yet.
    """
    known = [one.name for one in study.campaign.configurations]
    for kind, given, choices in (("effort", [effort], EFFORTS), ("name", configurations, known)):
        if wrong := [one for one in given if one not in choices]:
            raise InputError(Diagnostic(f"unknown {kind} {wrong[0]!r}", suggest(wrong[0], choices)))
    attempts: dict[str, dict[str, Attempts]] = {name: {} for name in configurations or known}
    instances, records, archive = [], 0, as_of(study, archive)
    for part in by_instance(study):
        if len({goal(group) for group in part.groups}) > 1:
            cause = "the configurations differ in weights, limits or model, so share no targets"
            raise InputError(Diagnostic(cause, "Choose some that agree, with --configuration."))
        if len({group.configuration.changes for group in part.groups}) > 1:
            raise InputError(Diagnostic("what-ifs plan different projects, so share no targets"))
        if any(group.settings.searched_scenarios(group.instance) for group in part.groups):
            raise InputError("under scenarios, curves are not of the objective that targets have")
        chosen = [group for group in part.groups if group.configuration.name in attempts]
        if not all(len(group.runs) for group in chosen):
            continue
        found = min(losses(group).min(initial=np.inf) for group in part.groups)
        record = _shared_record(part.groups)
        records += record < found * (1 + 1e-9)
        targets = np.append(np.inf, min(found, record) * (1 + GAPS[1:]))
        instances.append(instance := part.groups[0].instance.name)
        for group in chosen:
            curves = archive.curves(study.campaign.name, instance, group.configuration.name)
            attempts[group.configuration.name][instance] = _attempts(group, curves, targets, effort)
    if not instances:
        raise TspmpError("no instance has a run of every configuration yet")
    return Anytime(effort, tuple(instances), int(records), attempts)


def _shared_record(groups: Sequence[Group]) -> float:
    """The best known objective if it is the same under all the groups' settings, else infinity."""
    records = [best_known(groups[0].instance, one) for one in {g.settings for g in groups}]
    shared = records[0] and all(record == records[0] for record in records)
    return records[0].objective if shared and records[0] else np.inf


def _attempts(
    group: Group, curves: Sequence[Sequence[CurvePoint]], targets: Values, effort: str
) -> Attempts:
    runs, kept = group.runs, [curve for curve in curves if curve]
    ends = [[point] for point in runs[["evaluations", "objective", "feasible"]].tolist()]
    hits = np.array([_hits(curve, targets) for curve in kept or ends])
    end = max(runs["evaluations"].max(), hits.max(where=np.isfinite(hits), initial=1))
    set_up, pace = _clock(group) if effort == "seconds" else (0.0, 1.0)
    return Attempts(set_up + hits * pace, float(set_up + end * pace), bool(kept))


def _clock(group: Group) -> tuple[float, float]:
    """The seconds before a typical run's first evaluation, and those for each evaluation."""
    evaluations = np.maximum(group.runs["evaluations"], 1)
    pace = max(float(np.median(group.runs["seconds"] / evaluations)), 1e-12)
    if group.configuration.algorithm != "hybrid":
        return 0.0, pace
    # Its first plan counts as one evaluation, but routing it takes as long as thousands.
    usual = int(np.median(evaluations))
    first, whole = (
        HybridSettings(evaluations=n).seconds(group.instance, group.settings) for n in (1, usual)
    )
    share = min(first / whole, 0.999)
    return pace * usual * share, pace * (1 - share)


def _hits(curve: Sequence[CurvePoint], targets: Values) -> Values:
    """The evaluations after which a run first had a feasible plan at or below each target."""
    at, values, feasible = np.array(list(zip(*curve, strict=True)), float)
    reached = (feasible > 0) & (values <= targets[:, None])
    return np.where(reached.any(axis=1), np.maximum(at[reached.argmax(axis=1)], 1), np.inf)
