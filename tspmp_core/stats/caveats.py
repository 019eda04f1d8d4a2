"""What a reader must know before trusting a comparison."""

from collections import Counter
from collections.abc import Iterator, Sequence

from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.campaigns.study import Group, Study
from tspmp_core.model.measures import (
    HYPERVOLUME,
    NORMALISED_HYPERVOLUME,
    POOLED,
    RISK_MEASURES,
)
from tspmp_core.stats.contrasts import Contrast
from tspmp_core.stats.effort import effort_caveats, unequal_effort
from tspmp_core.stats.findings import seeds_needed
from tspmp_core.stats.fronts import has_fronts, hypervolume_caveats
from tspmp_core.stats.measures import comparable, kind_of
from tspmp_core.stats.selection import by_instance
from tspmp_core.text import and_list, count

_ALL_RULES = "overwork, unskilled staff, deadline or budget"


def caveats(
    study: Study, baseline: Configuration, contrasts: Sequence[Contrast], measure: str
) -> Iterator[str]:
    """A sentence or two for each thing that limits the comparison."""
    yield from _missing_runs(study, contrasts[0].is_paired)
    yield from different_models(study, baseline, measure)
    yield from _scenarios(study, measure)
    yield from unequal_effort(study, baseline)
    yield from effort_caveats(study)
    if misses := sum(int((~group.runs["feasible"]).sum()) for group in study.groups):
        effect = (
            "Their hypervolume is 0."
            if measure in (HYPERVOLUME, NORMALISED_HYPERVOLUME)
            else f"Their {measure} counts all the same."
            if kind_of(study, measure).over_all_runs
            else "Such runs rank last in the tests; the changes use only the seeds where both runs "
            "are feasible."
        )
        yield f"{misses:,} of {count(study.done, 'run')} found no feasible plan. {effect}"
    if measure == HYPERVOLUME:
        yield from hypervolume_caveats(study)
    elif measure in POOLED:
        yield f"{measure} is relative to all fronts compared here, so others would change it."
    elif has_fronts(study):
        yield "This tests each run’s best plan; compare --measure hypervolume tests its front."
    needed = seeds_needed(contrasts)
    if any(contrast.p is not None and contrast.pairs < needed for contrast in contrasts):
        where = " on a single instance" * (len(study.campaign.instances) > 1)
        seeds = f"{needed} {'paired ' * contrasts[0].is_paired}seeds"
        yield f"With fewer than {seeds}, even a large difference{where} can pass for chance."


def _missing_runs(study: Study, is_paired: bool) -> Iterator[str]:
    if study.partial:
        failures = f"; {count(study.failed, 'job')} failed" if study.failed else ""
        yield (
            f"Partial results: {study.done:,} of {count(study.total, 'run')}{failures}."
            + (" The tests use only the seeds that both sides have run." if is_paired else "")
        )
    parts = by_instance(study)
    waiting = [p.groups[0].instance.name for p in parts if not all(len(g.runs) for g in p.groups)]
    if waiting and len(parts) > 1:
        yield f"Some configurations have no run on {and_list(waiting)}, which ranks may omit."


def _scenarios(study: Study, measure: str) -> Iterator[str]:
    configurations = study.campaign.configurations
    if measure in RISK_MEASURES:
        if len({(one.model.uncertainty, one.model.correlation) for one in configurations}) > 1:
            yield "Uncertainty or correlation differ, so the plans meet different scenarios."
    elif len({bool(one.model.scenarios) for one in configurations}) > 1:
        yield (
            "This goes by the workloads as estimated, where a plan made for scenarios is at a "
            "disadvantage. Compare with --measure mean_objective or --measure feasible_share."
        )


def different_models(study: Study, baseline: Configuration, measure: str) -> Iterator[str]:
    """Warn of configurations whose objective or rules of feasibility differ from the baseline's."""
    at, parts = study.campaign.configurations.index(baseline), by_instance(study)
    goals, rules, models = Counter[str](), Counter[str](), Counter[str]()
    for part in parts:
        usual = part.groups[at]
        for group in part.groups:
            if not comparable(group, usual, measure):
                goals[group.configuration.name] += 1
            elif _model(group) != _model(usual):
                models[group.configuration.name] += 1
            if _rules(group, measure) != _rules(usual, measure):
                rules[group.configuration.name] += 1

    def where(instances: Counter[str]) -> str:
        return " on some instances" * (max(instances.values()) < len(parts))

    if goals and measure != "objective":
        yield (
            f"{measure!r} is not a measure of both {baseline.name} and {and_list(list(goals))}, "
            "or not the same one."
        )
    elif goals:
        yield (
            f"The objectives of {and_list(list(goals))} are not comparable with {baseline.name}’s"
            f"{where(goals)}: the weights, limits or model differ. Duration and cost still are."
        )
    if models:
        yield (
            f"Under {and_list(list(models))}, the model file or its settings are not those of "
            f"{baseline.name}, so a difference may be the model's and not the search's."
        )
    if rules:
        what = "overwork or unskilled staff" if measure == "objective" else _ALL_RULES
        yield (
            f"Under {and_list(list(rules))}, the rule on {what} is not that of "
            f"{baseline.name}{where(rules)}, so other plans count as feasible."
        )


def _rules(group: Group, measure: str) -> tuple[object, ...]:
    """What makes a plan feasible. For the objective, deadline and budget have their own caveat."""
    model = group.settings
    limits = () if measure == "objective" else (model.deadline, model.budget)
    return model.overwork, model.unskilled, *limits


def _model(group: Group) -> object:
    file = group.configuration.model.model_file
    return file and (file.code_digest, file.settings)
