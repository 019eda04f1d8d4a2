"""The share of targets that each configuration has reached, against the effort spent."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tspmp_cli.plots import canvas, labels, series
from tspmp_cli.plots.scales import set_scale
from tspmp_core.campaigns.study import Study
from tspmp_core.stats.anytime import GAPS, Anytime, anytime
from tspmp_core.stats.archive import Archive
from tspmp_core.stats.effort import uncounted_work
from tspmp_core.stats.selection import by_instance
from tspmp_core.stats.sizes import size_classes
from tspmp_core.stats.standings import rank_matrix
from tspmp_core.text import and_list, count

_AXES = {"evaluations": "Plans evaluated", "seconds": "Seconds (estimated)"}
_MOST_COLUMNS = 3
_EARLIEST = 0.01
"""Seconds start at this share of the shortest run. Before that, set-up time would decide."""


@canvas.picture
def plot_ecdf(
    study: Study, archive: Archive, effort: str = "evaluations", by: str | None = None
) -> Figure:
    """Draw anytime performance over all instances, as `tspmp_core.anytime` defines it.

    Args:
        study: The runs. Of many configurations, the best eight by mean rank are drawn.
        archive: The source of the runs' curves, such as a `Client`.
        effort: `evaluations`, or `seconds`, which are estimated from each run's total.
        by: `tasks`, `employees`, `skills` or `arcs`, for a panel for each size of instance.

    Returns:
        A figure with a line for each configuration, which ends where its longest run does.

    Raises:
        InputError: The configurations differ in weights, limits or model.
        TspmpError: No instance has a run of every configuration yet.
    """
    chosen, remark = series.best_configurations(study, _ranking(study), series.MOST_SERIES)
    found = anytime(study, archive, effort, [one.name for one in chosen.values()])
    if effort == "evaluations":
        remark = f"{remark} {uncounted_work(chosen.values())}".rstrip()
    panels = {"": found.instances}
    if by:
        counted = [one for one in study.campaign.instances if one.name in found.instances]
        panels = {labels.size_title(one): one.instances for one in size_classes(counted, by)}
    rows = math.ceil(len(panels) / _MOST_COLUMNS)
    columns = math.ceil(len(panels) / rows)
    figure = canvas.TitledFigure(
        max(series.WIDTH, 0.6 + 2.2 * columns),
        0.5 + 2.1 * rows if by else 3.1,
        f"{study.campaign.name}: targets reached",
        _subtitle(study, found) + remark,
    )
    drawn: dict[str, list[Artist]] = {label: [] for label in chosen}
    looks = series.styles(list(chosen.values()))
    first = _first_effort(found)
    for at, (title, instances) in enumerate(panels.items()):
        shared = figure.axes[0] if at else None
        axes = figure.add_subplot(rows, columns, at + 1, sharex=shared)
        _label_panel(axes, title, at % columns == 0, _AXES[effort] * (at + columns >= len(panels)))
        for turn, (label, one) in enumerate(chosen.items()):
            end = max(found.attempts[one.name][name].end for name in instances)
            steps = series.steps(min(first, end), end)
            shares = found.reached(one.name, steps, instances)
            drawn[label] += series.draw_curve(axes, steps, shares, looks[turn], turn / len(chosen))
    set_scale(figure, "x")
    series.add_legend(figure, drawn, "No line")
    return figure


def _ranking(study: Study) -> Sequence[str]:
    """The configurations by their mean rank. Those without one come last."""
    configurations = study.campaign.configurations
    names, ranks = rank_matrix(study, configurations[0])
    means = dict(zip(names, ranks.mean(axis=0), strict=True)) if len(ranks) else {}
    return sorted((one.name for one in configurations), key=lambda name: means.get(name, np.inf))


def _first_effort(found: Anytime) -> float:
    if found.effort == "evaluations":
        return 1
    return _EARLIEST * min(one.end for own in found.attempts.values() for one in own.values())


def _label_panel(axes: Axes, title: str, is_left: bool, effort: str) -> None:
    axes.set_title(title, loc="left")
    canvas.number_axis(axes.xaxis, effort)
    canvas.share_axis(axes.yaxis, "Targets reached" * is_left)
    axes.tick_params(labelleft=is_left)


def _subtitle(study: Study, found: Anytime) -> str:
    instances, total = len(found.instances), len(study.campaign.instances)
    runs = [len(one.hits) for own in found.attempts.values() for one in own.values()]
    span = f"{min(runs):,} to " * (min(runs) < max(runs)) + count(max(runs), "run")
    first = "the first " * (max(runs) < max(len(group.runs) for group in study.groups))
    best = {0: "the best run", instances: "the best known plan"}.get(
        found.records, f"the best known plan ({found.records}) or run ({instances - found.records})"
    )
    text = f"{instances:,} of " * (instances < total) + f"{count(total, 'instance')}, "
    text += f"{first}{span} each. {len(GAPS)} targets: a feasible plan, and {GAPS[1]:.0%} to "
    text += f"{GAPS[-1]:.1%} above {best}. An infeasible run reaches none."
    if any(series.rules_differ(part.groups) for part in by_instance(study)):
        text += " All share the targets, although their teams or rules differ."
    if found.effort == "seconds":
        text += " Only whole runs are timed, so the times within a run are interpolated."
    attempts = found.attempts.items()
    if blind := [name for name, own in attempts if not all(a.has_curves for a in own.values())]:
        text += f" Runs without a curve count at their end: {and_list(labels.short_names(blind))}."
    return text
