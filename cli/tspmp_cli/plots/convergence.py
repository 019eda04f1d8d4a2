"""How the best plan improves during a run, as the median and middle half of the seeds."""

from collections.abc import Callable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from tspmp_cli.plots import canvas, series
from tspmp_cli.plots.canvas import UNNAMED_UNITS
from tspmp_core.stats.archive import Archive, Curves
from tspmp_core.study import Group, Study
from tspmp_core.text import count

_STEPS = 150
_DASHES = "-", (0, (5, 1.5)), (0, (1.5, 1)), (0, (5, 1.5, 1.5, 1.5))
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
    groups, remark = series.best_groups(study, len(canvas.SERIES))
    campaign, instance = study.campaign.name, study.groups[0].instance.name
    curves = {
        name: [*filter(None, archive.curves(campaign, instance, group.configuration.name))]
        for name, group in groups.items()
    }
    penalised = not any(map(_mostly_feasible, curves.values()))
    subtitle = f"Median and middle half of {count(max(map(len, curves.values())), 'run')}"
    subtitle += ", most of them infeasible." if penalised else ", once most are feasible."
    subtitle += remark + series.goal_warning(list(groups.values()))
    figure = canvas.TitledFigure(series.WIDTH, 3.1, f"{instance}: convergence", subtitle)
    axes = figure.add_subplot()
    label = "Objective plus penalty" if penalised else UNNAMED_UNITS.label("objective")
    canvas.number_axis(axes.yaxis, label)
    shown = (groups[name] for name, own in curves.items() if penalised or _mostly_feasible(own))
    spacing = _evaluation_axis(axes, [_budget(group) for group in shown])
    entries: dict[str, Artist] = {}
    for at, (name, group) in enumerate(groups.items()):
        if own := curves[name]:
            steps = spacing(max(own[0][0].evaluations, 1), _budget(group), _STEPS)
            low, median, high = quartiles(own, steps, penalised)
            colour = canvas.SERIES[at]
            axes.fill_between(steps, low, high, color=colour, alpha=0.18, linewidth=0)
            (line,) = axes.plot(steps, median, color=colour, linestyle=_DASHES[at % len(_DASHES)])
            entries[series.label_with_hits(name, group)] = line
    series.say_if_empty(axes, bool(entries), "No run has recorded a curve")
    figure.add_legend(entries)
    return figure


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


def _evaluation_axis(axes: Axes, budgets: list[int]) -> Callable[..., NDArray[np.float64]]:
    """Make the axis, logarithmic if the budgets lie far apart, and return how to space steps."""
    canvas.number_axis(axes.xaxis, "Plans evaluated", 5)
    if max(budgets) <= _WIDE_RANGE * min(budgets):
        axes.set_xlim(0, max(budgets))
        return np.linspace
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    return np.geomspace


def _mostly_feasible(curves: Curves) -> bool:
    return 2 * sum(curve[-1].feasible for curve in curves) > len(curves)


def _budget(group: Group) -> int:
    return int(group.runs["evaluations"].max(initial=1))
