"""Drawing a picture by its name. Importing this module does not load matplotlib."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

import tspmp_core as core
from tspmp_cli import plots
from tspmp_core.errors import Diagnostic, InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tspmp_core.stats.archive import Archive


class PlanPicture(StrEnum):
    PLAN = "plan"
    GANTT = "gantt"
    MAP = "map"
    PEOPLE = "people"
    LOAD = "load"
    RISK = "risk"
    GRAPH = "graph"


class CampaignPicture(StrEnum):
    EFFECTS = "effects"
    RANKS = "ranks"
    ECDF = "ecdf"
    TREND = "trend"
    DISTRIBUTION = "distribution"
    CONVERGENCE = "convergence"
    TRACE = "trace"
    PROBABILITIES = "probabilities"
    COST_DURATION = "cost-duration"
    FRONT = "front"
    SWEEP = "sweep"
    TEAMS = "teams"
    DIFFERENCE = "difference"
    PLAN = "plan"
    GANTT = "gantt"
    MAP = "map"
    PEOPLE = "people"
    LOAD = "load"
    RISK = "risk"
    GRAPH = "graph"


class Choice(NamedTuple):
    """A picture, and the part of a campaign that it shows."""

    picture: CampaignPicture
    instances: Sequence[str]
    configurations: Sequence[str]
    baseline: str | None
    measure: str | None
    units: plots.Units
    by: str | None = None
    effort: str = "evaluations"


_TWO_QUANTITIES = "trend", "convergence", "trace", "cost-duration", "front"
_TAKEN_BY = {
    "--by": ("ranks", "ecdf", "trend"),
    "--over": ("ecdf",),
    "--measure hypervolume": ("ranks", "trend"),
    "--measure": ("distribution", "sweep", "trace", "ranks", "trend"),
    "--log-x": ("effects", "ecdf", "distribution", *_TWO_QUANTITIES),
    "--log-y": _TWO_QUANTITIES,
}
"""The options that only some pictures take, with those pictures."""


def check_options(picture: CampaignPicture, given: Mapping[str, object]) -> None:
    """Refuse an option that would do nothing. One that was not given is None."""
    for option, value in given.items():
        if value is not None and picture not in _TAKEN_BY[option]:
            flag = option.replace("log", "linear") if value is False else option
            remedy = f"It goes with: {', '.join(_TAKEN_BY[option])}."
            raise InputError(Diagnostic(f"the picture {picture} takes no {flag}", remedy))


def draw_plan(picture: str, plan: core.Explanation, units: plots.Units, title: str = "") -> Figure:
    """One of the `PlanPicture`s."""
    match picture:
        case PlanPicture.GANTT:
            return plots.plot_gantt(plan, units, title)
        case PlanPicture.MAP:
            return plots.plot_dedication(plan, title)
        case PlanPicture.PEOPLE:
            return plots.plot_people(plan, units, title)
        case PlanPicture.LOAD:
            return plots.plot_load(plan, units, title)
        case PlanPicture.RISK:
            return plots.plot_risk(plan, units, title)
        case PlanPicture.GRAPH:
            return plots.plot_precedence(plan.instance)
    return plots.plot_plan(plan, units, title)


def draw_campaign(choice: Choice, study: core.Study, archive: Archive) -> Figure:
    """One of the `CampaignPicture`s."""
    from tspmp_core.stats import selection
    from tspmp_core.stats.archive import best_plan
    from tspmp_core.stats.teams import rank_teams

    picture, instances, configurations, baseline, measure, units, by, effort = choice
    part = selection.select(study, instances, configurations)
    paired, baseline = selection.select_with_baseline(study, instances, configurations, baseline)
    match picture:
        case CampaignPicture.EFFECTS:
            return plots.plot_effects(core.compare(paired, baseline))
        case CampaignPicture.RANKS:
            ranked = paired if choice.baseline else part
            return plots.plot_ranks(
                ranked, core.compare(ranked, choice.baseline, measure=measure), by
            )
        case CampaignPicture.ECDF:
            return plots.plot_ecdf(part, archive, effort, by)
        case CampaignPicture.TREND:
            tested = "objective" if measure in ("duration", "cost") else measure
            comparison = core.compare(paired, baseline, measure=tested)
            return plots.plot_trend(paired, comparison, by or "tasks", measure)
        case CampaignPicture.DISTRIBUTION:
            return plots.plot_distribution(part, measure or "objective", units)
        case CampaignPicture.CONVERGENCE:
            return plots.plot_convergence(part, archive)
        case CampaignPicture.TRACE:
            return plots.plot_trace(part, archive, measure)
        case CampaignPicture.PROBABILITIES:
            return plots.plot_probabilities(part, archive)
        case CampaignPicture.COST_DURATION:
            return plots.plot_cost_duration(part, units)
        case CampaignPicture.FRONT:
            return plots.plot_front(part, units)
        case CampaignPicture.SWEEP:
            return plots.plot_sweep(part, measure or "objective", units)
        case CampaignPicture.TEAMS:
            return plots.plot_teams(rank_teams(paired))
        case CampaignPicture.DIFFERENCE:
            return _draw_difference(paired, baseline, archive)
        case CampaignPicture.GRAPH:
            return plots.plot_precedence(selection.only_instance(part))
    run, plan = best_plan(part, archive)
    plan = plan.with_risk(seed=run.seed) if picture == CampaignPicture.RISK else plan
    return draw_plan(picture, plan, units, f"{run.instance}: {run.configuration}, seed {run.seed}")


def _draw_difference(study: core.Study, baseline: str, archive: Archive) -> Figure:
    """The baseline's best plan beside the best of the other configurations."""
    from tspmp_core.stats.archive import best_plan
    from tspmp_core.stats.selection import select

    others = [one.name for one in study.campaign.configurations if one.name != baseline]
    if not others:
        raise InputError(f"there is no other configuration to set beside {baseline!r}")
    _, first = best_plan(select(study, (), [baseline]), archive)
    run, second = best_plan(select(study, (), others), archive)
    return plots.plot_difference(first, second, (baseline, run.configuration))
