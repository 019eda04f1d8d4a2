"""What a reader must know before trusting a comparison."""

from collections.abc import Iterator, Sequence

from tspmp_core.campaign import Configuration
from tspmp_core.stats.contrasts import Contrast
from tspmp_core.stats.effort import effort_caveats, unequal_effort
from tspmp_core.stats.findings import seeds_needed
from tspmp_core.stats.selection import by_instance, goal
from tspmp_core.study import Study
from tspmp_core.text import and_list, count


def caveats(study: Study, baseline: Configuration, contrasts: Sequence[Contrast]) -> Iterator[str]:
    """A sentence or two for each thing that limits the comparison."""
    yield from _missing_runs(study)
    yield from _different_models(study, baseline)
    yield from unequal_effort(study, baseline)
    yield from effort_caveats(study)
    if misses := sum(int((~group.runs["feasible"]).sum()) for group in study.groups):
        yield (
            f"{misses:,} of {count(study.done, 'run')} found no feasible plan. Such runs rank last "
            "in the tests; the changes use only the seeds where both runs are feasible."
        )
    needed = seeds_needed(contrasts)
    if any(contrast.p is not None and contrast.pairs < needed for contrast in contrasts):
        yield f"With fewer than {needed} paired seeds, even a large difference can pass for chance."


def _missing_runs(study: Study) -> Iterator[str]:
    if study.partial:
        failures = f"; {count(study.failed, 'job')} failed" if study.failed else ""
        yield (
            f"Partial results: {study.done:,} of {count(study.total, 'run')}{failures}. The tests "
            "use only the seeds that both sides have run."
        )
    parts = by_instance(study)
    waiting = [p.groups[0].instance.name for p in parts if not all(len(g.runs) for g in p.groups)]
    if waiting and len(parts) > 1:
        yield f"Some configurations have no run yet on {and_list(waiting)}, which ranks may omit."


def _different_models(study: Study, baseline: Configuration) -> Iterator[str]:
    """Warn of configurations whose objective or rules of feasibility differ from the baseline's."""
    own, configurations = baseline.model, study.campaign.configurations
    if names := [one.name for one in configurations if goal(one.model) != goal(own)]:
        yield (
            f"The objectives of {and_list(names)} are not comparable with {baseline.name}’s: "
            "the weights, deadline or budget differ. Duration and cost still are."
        )
    rules = own.overwork, own.unskilled
    if names := [c.name for c in configurations if (c.model.overwork, c.model.unskilled) != rules]:
        yield (
            f"Under {and_list(names)}, the rule on overwork or unskilled staff is not that of "
            f"{baseline.name}, so other plans count as feasible."
        )
