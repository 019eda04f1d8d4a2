"""How each configuration's effect, and its hit rate, change with the size of the project."""

from collections.abc import Mapping, Sequence
from statistics import median

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import ScaledTranslation

from tspmp_cli.plots import canvas, series
from tspmp_cli.plots.scales import set_scale
from tspmp_core.campaigns.study import Group, Study
from tspmp_core.model.measures import (
    HYPERVOLUME,
)
from tspmp_core.stats.comparison import Comparison, compare
from tspmp_core.stats.sizes import SIZES, SizeClass, size_classes
from tspmp_core.stats.summary import enough
from tspmp_core.text import count

_DOT_SHIFT = 0.03
"""Inches between the dots of two configurations at one size."""
_WIDE_RANGE = 8
"""Sizes that lie this many times apart get a log axis."""


@canvas.picture
def plot_trend(
    study: Study,
    comparison: Comparison | None = None,
    by: str = "tasks",
    measure: str | None = None,
) -> Figure:
    """Draw each configuration's change against the baseline, by the size of the instance.

    Args:
        study: The runs. Of many configurations, the baseline and the best seven are drawn.
        comparison: What `compare` returned for them. By default, `compare(study)`.
        by: The measure of size: `tasks`, `employees`, `skills` or `arcs`.
        measure: `objective`, `duration`, `cost`, `hypervolume`, or by default the comparison's.

    Returns:
        A dot for each instance's mean change, and a line through the median of each size that has
        enough of them. If any run is infeasible, a second panel has the share of feasible runs.

    Raises:
        InputError: There is no such measure of size, or only one configuration.
    """
    comparison = comparison or compare(study)
    measure = measure or comparison.measure
    classes, baseline = size_classes(study.campaign.instances, by), comparison.baseline
    sizes = {one.name: SIZES[by](one) for one in study.campaign.instances}
    places = [median(sizes[name] for name in one.instances) for one in classes]
    ranking = [one.configuration for one in comparison.standings]
    chosen, remark = series.best_configurations(study, ranking, series.MOST_SERIES, baseline)
    if measure == "objective" and any(c.verdict == "incomparable" for c in comparison.contrasts):
        remark += " An objective with other weights, limits or model has no change."
    groups = {one.name: dict[str, Group]() for one in chosen.values()}
    for group in study.groups:
        groups.get(group.configuration.name, {})[group.instance.name] = group
    fails = not all(g.runs["feasible"].all() for own in groups.values() for g in own.values())
    is_gain = measure == HYPERVOLUME or (
        measure == comparison.measure and comparison.higher_is_better
    )
    figure = canvas.TitledFigure(
        series.WIDTH,
        3.1 + 1.2 * fails,
        f"{comparison.name}: change against the baseline, by {by}",
        _subtitle(classes, fails, is_gain) + remark,
    )
    panels = figure.subplots(
        1 + fails, sharex=True, squeeze=False, height_ratios=[2, 1][: 1 + fails]
    )
    effects, bottom = panels[0, 0], panels[-1, 0]
    drawn: dict[str, list[Artist]] = {}
    looks = series.styles(list(chosen.values()))
    for at, ((label, one), style) in enumerate(zip(chosen.items(), looks, strict=True)):
        own: list[Artist] = []
        rates = [_hit_rate([groups[one.name][n] for n in size.instances]) for size in classes]
        if one.name == baseline:
            label = f"{label} (baseline)" if label != "baseline" else label
            zeros = [0 if rate > 0 else np.nan for rate in rates]
            own += effects.plot(places, zeros, **style.line(), zorder=1.5)
        else:
            changes = _changes(comparison, one.name, measure)
            medians = [_typical(changes, size) for size in classes]
            own += effects.plot(places, medians, **style.line(), markerfacecolor="white", zorder=3)
            dots = [(sizes[name], change) for name, change in changes.items()]
            own += _draw_dots(effects, dots, style.colour, at - (len(chosen) - 1) / 2)
        if fails:
            own += bottom.plot(places, rates, **style.line(), markerfacecolor="none")
        drawn[label] = own
    canvas.number_axis(effects.yaxis, f"{measure.capitalize()} (% change)")
    effects.axhline(0, color=canvas.MUTED, linewidth=0.6, zorder=1)
    if fails:
        canvas.share_axis(bottom.yaxis, "Feasible runs")
    for axes in panels.flat:
        canvas.number_axis(axes.xaxis, by.capitalize() * (axes is bottom))
    if all(size.low == size.high for size in classes):
        bottom.xaxis.set_major_locator(FixedLocator(places))
    if places[-1] >= _WIDE_RANGE * places[0] > 0:
        set_scale(figure, "x")
    series.add_legend(figure, drawn, "No comparable pair of runs")
    return figure


def _subtitle(classes: Sequence[SizeClass], fails: bool, higher_is_better: bool) -> str:
    numbers = sorted(len(one.instances) for one in classes)
    span = f"{numbers[0]:,} to " * (numbers[0] < numbers[-1]) + count(numbers[-1], "instance")
    kind = "size" if all(one.low == one.high for one in classes) else "range of sizes"
    text = f"Median of the {span} of each {kind}, with a dot for each."
    if higher_is_better:
        return f"{text} Above zero is better."
    pairs = " Only seeds where both are feasible count, and too few give no line."
    return f"{text} Below zero is better.{pairs * fails}"


def _changes(comparison: Comparison, configuration: str, measure: str) -> dict[str, float]:
    """The change in per cent on each instance that has one."""
    own = (one for one in comparison.contrasts if one.configuration == configuration)
    changes = {one.instance: one.change(measure) for one in own}
    return {n: 100 * c.relative for n, c in changes.items() if c and c.relative is not None}


def _typical(changes: Mapping[str, float], size: SizeClass) -> float:
    own = [changes[name] for name in size.instances if name in changes]
    return median(own) if enough(len(own), len(size.instances)) else np.nan


def _draw_dots(
    axes: Axes, dots: Sequence[tuple[float, float]], colour: str, shift: float
) -> Sequence[Artist]:
    points = np.reshape(dots, (-1, 2))
    axes.update_datalim(points)  # Shifted points do not count by themselves.
    beside = ScaledTranslation(shift * _DOT_SHIFT, 0, axes.figure.dpi_scale_trans)
    return axes.plot(
        *points.T, ".", color=colour, ms=5, mew=0, alpha=0.6, transform=axes.transData + beside
    )


def _hit_rate(groups: Sequence[Group]) -> float:
    runs = sum(len(group.runs) for group in groups)
    return sum(int(group.runs["feasible"].sum()) for group in groups) / runs if runs else np.nan
