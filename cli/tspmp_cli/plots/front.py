"""Attainment surfaces: the durations and costs that a given share of the runs reach or beat."""

from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tspmp_cli.plots import canvas, series
from tspmp_cli.plots.canvas import UNNAMED_UNITS, Units
from tspmp_cli.plots.styles import Style
from tspmp_core.campaigns.study import Points, Study
from tspmp_core.stats.fronts import attainment_surfaces, hypervolumes, reference_point
from tspmp_core.stats.selection import only_instance

_MOST_RUNS = 200
"""The time that a surface takes grows with the square of its runs."""
_MOST_MARKERS = 12
_OVERHANG = 0.06
"""How far the staircases go on beyond the last corners, as a share of the range."""


@canvas.picture
def plot_front(study: Study, units: Units = UNNAMED_UNITS) -> Figure:
    """Draw each configuration's median attainment surface, in a band between its quartiles.

    Half of the runs have a plan that is at least as fast and as cheap as any point on the line.
    A run without a front counts as its one plan, and an infeasible run attains nothing.

    Args:
        study: The runs on one instance. Of many configurations, the eight of the highest mean
            hypervolume are drawn.
        units: What the axes call the units.

    Returns:
        A figure with a staircase for each configuration, from its first 200 runs.

    Raises:
        InputError: The study has several instances.
    """
    instance = only_instance(study)
    groups = {group.configuration.name: group for group in study.groups}
    means = {name: hypervolumes(g).sum() / max(len(g.runs), 1) for name, g in groups.items()}
    ranking = sorted(groups, key=lambda name: -means[name])
    chosen, remark = series.best_configurations(study, ranking, series.MOST_SERIES)
    shown = {label: groups[one.name] for label, one in chosen.items()}
    surfaces = [
        attainment_surfaces(replace(group, runs=group.runs[:_MOST_RUNS]), (0.25, 0.5, 0.75))
        for group in shown.values()
    ]
    runs = max(len(group.runs) for group in shown.values())
    which = "the runs" if runs <= _MOST_RUNS else f"the first {_MOST_RUNS} runs"
    duration, cost = reference_point(instance)
    subtitle = (
        f"What half of {which} reach or beat. Band: a quarter to three quarters. "
        f"Reference point: {duration:,.10g}; {cost:,.10g}.{remark}"
    )
    if any(one.objectives for one in chosen.values()):
        subtitle += " Of the objectives, only duration and cost are shown."
    figure = canvas.TitledFigure(series.WIDTH, 3.1, f"{instance.name}: fronts", subtitle)
    axes = figure.add_subplot()
    visible = [one for own in surfaces for one in own if len(own[1])]
    drawn: dict[str, list[Artist]] = {}
    looks = series.styles(list(chosen.values()))
    for (label, group), own, style in zip(shown.items(), surfaces, looks, strict=True):
        artists = _draw(axes, own, _edge(visible), style) if len(own[1]) else []
        drawn[series.label_with_hits(label, group)] = artists
    units = units.of(instance)
    canvas.number_axis(axes.xaxis, units.label("duration"))
    canvas.number_axis(axes.yaxis, units.label("cost"))
    series.say_if_empty(axes, bool(visible), "Fewer than half of the runs are feasible")
    if not visible:
        axes.set_yticks([])
    series.add_legend(figure, drawn, "Too few feasible runs for a line")
    return figure


def _edge(surfaces: list[Points]) -> Points:
    """The duration and the cost at which every staircase ends."""
    corners = np.concatenate(surfaces)
    least, most = corners.min(axis=0), corners.max(axis=0)
    flat = most - least <= 1e-9 * most
    edge: Points = most + _OVERHANG * np.where(flat, np.where(most > 0, most, 1), most - least)
    return edge


def _draw(axes: Axes, surfaces: list[Points], edge: Points, style: Style) -> list[Artist]:
    """The line and its band. Without enough feasible runs, the band ends at the line."""
    best, median, worst = (_staircase(one if len(one) else surfaces[1], edge) for one in surfaces)
    corners = np.linspace(0, len(surfaces[1]) - 1, _MOST_MARKERS).round().astype(int)
    marked = (2 * np.unique(corners) + 1).tolist()
    (line,) = axes.plot(*median.T, **style.line(), markevery=marked, markerfacecolor="white")
    outline = np.concatenate([best, worst[::-1]])
    return [line, *axes.fill(*outline.T, color=style.colour, alpha=0.18, linewidth=0)]


def _staircase(corners: Points, edge: Points) -> Points:
    """The path from the top edge through each corner to the right edge."""
    durations = np.append(corners[:, 0].repeat(2), edge[0])
    return np.column_stack([durations, np.append(edge[1], corners[:, 1].repeat(2))])
