"""How the best plan improves during a run, as the median and middle half of the seeds."""

from collections.abc import Collection, Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from tspmp_cli.plots import canvas, series
from tspmp_cli.plots.canvas import UNNAMED_UNITS
from tspmp_cli.plots.scales import set_scale
from tspmp_core.campaigns.study import Group, Study
from tspmp_core.stats.archive import Archive, Curves, as_of
from tspmp_core.stats.effort import uncounted_work
from tspmp_core.text import count

_WIDE_RANGE = 10


@canvas.picture
def plot_convergence(study: Study, archive: Archive) -> Figure:
    """Draw the best feasible objective so far against the number of plans evaluated.

    A run counts as infinitely bad until it is feasible, so a line starts once most runs are. If
    no line would start at all, the picture shows the objective with its penalty instead.

    Args:
        study: The runs on one instance. Of many configurations, the best eight are drawn.
        archive: The source of the runs' curves, such as a `Client`.

    Returns:
        A figure with each configuration's median, in a band between its quartiles.

    Raises:
        InputError: The study has several instances.
    """
    groups, remark = series.best_groups(study, series.MOST_SERIES)
    campaign, instance = study.campaign.name, study.groups[0].instance.name
    archive = as_of(study, archive)
    curves = {
        name: [*filter(None, archive.curves(campaign, instance, group.configuration.name))]
        for name, group in groups.items()
    }
    penalised = not any(map(_mostly_feasible, curves.values()))
    most, runs = max(map(len, curves.values())), max(len(g.runs) for g in groups.values())
    subtitle = f"Median and middle half of {'the first ' * (most < runs)}{count(most, 'run')}"
    subtitle += ", most of them infeasible." if penalised else ", once most are feasible."
    if any(g.settings.searched_scenarios(g.instance) for g in groups.values()):
        subtitle += " Under scenarios, the objective is the mean over those of the search."
    subtitle += remark + series.goal_warning(list(groups.values()))
    subtitle = f"{subtitle} {uncounted_work(g.configuration for g in groups.values())}".rstrip()
    figure = canvas.TitledFigure(series.WIDTH, 3.1, f"{instance}: convergence", subtitle)
    axes = figure.add_subplot()
    label = "Objective plus penalty" if penalised else UNNAMED_UNITS.label("objective")
    canvas.number_axis(axes.yaxis, label)
    shown = {
        name: own if penalised or _mostly_feasible(own) else [] for name, own in curves.items()
    }
    lacking = [name for name, own in curves.items() if not own]
    draw_medians(figure, axes, groups, shown, lacking, penalised)
    return figure


def draw_medians(
    figure: canvas.TitledFigure,
    axes: Axes,
    groups: Mapping[str, Group],
    curves: Mapping[str, Curves],
    lacking: Collection[str],
    penalised: bool,
) -> None:
    """Each group's median over the plans evaluated. Those `lacking` curves are said to."""
    canvas.number_axis(axes.xaxis, "Plans evaluated", 5)
    drawn: dict[str, list[Artist]] = {}
    budgets = []
    looks = series.styles([group.configuration for group in groups.values()])
    for at, ((name, group), style) in enumerate(zip(groups.items(), looks, strict=True)):
        own, label = curves[name], series.label_with_hits(name, group)
        if not own:
            drawn[f"{name} (no curve)" if len(group.runs) and name in lacking else label] = []
            continue
        budgets.append(max(int(group.runs["evaluations"].max(initial=1)), *(c[-1][0] for c in own)))
        steps = series.steps(max(own[0][0].evaluations, 1), budgets[-1])
        low, median, high = quartiles(own, steps, penalised)
        band = axes.fill_between(steps, low, high, color=style.colour, alpha=0.18, linewidth=0)
        drawn[label] = [*series.draw_curve(axes, steps, median, style, at / len(groups)), band]
    series.say_if_empty(axes, bool(budgets), "No run has recorded a curve")
    if not budgets:
        axes.set_yticks([])
    elif max(budgets) > _WIDE_RANGE * min(budgets):
        set_scale(figure, "x")
    else:
        axes.set_xlim(left=0)
    series.add_legend(figure, drawn, "No line")


def quartiles(curves: Curves, steps: NDArray[np.float64], penalised: bool) -> NDArray[np.float64]:
    """The lower quartile, median and upper quartile at each step; NaN where that is infeasible."""
    best = np.empty((len(curves), len(steps)))
    for run, curve in enumerate(curves):
        at, values, feasible = np.array(list(zip(*curve, strict=True)))
        values = np.append(np.inf, values if penalised else np.where(feasible, values, np.inf))
        best[run] = values[np.searchsorted(at, steps, side="right")]
    low, high = np.quantile(best, [0.25, 0.75], axis=0, method="inverted_cdf")
    figures = np.array([low, np.median(best, axis=0), high])
    return np.where(np.isfinite(figures), figures, np.nan)


def _mostly_feasible(curves: Curves) -> bool:
    return 2 * sum(curve[-1].feasible for curve in curves) > len(curves)
