"""What each configuration does to the project's duration and cost."""

from collections import defaultdict
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tspmp_cli.plots import canvas, labels
from tspmp_core.stats.comparison import Comparison
from tspmp_core.stats.inference import Change
from tspmp_core.stats.standings import Standing
from tspmp_core.text import count

_MOST_ROWS = 40
_BETTER, _WORSE = canvas.SKY, canvas.ORANGE


@canvas.picture
def plot_effects(comparison: Comparison) -> Figure:
    """Draw each configuration's change in duration and in cost against the baseline.

    Args:
        comparison: What `compare` returned. Of many configurations, the best and the worst 20
            are drawn.

    Returns:
        Two bar charts. With one instance, a bar is the mean change with its 95% interval. With
        several, it is the median over the instances, unless too few have a change, with a dot
        for each.
    """
    contrasts = defaultdict(list)
    for contrast in comparison.contrasts:
        contrasts[contrast.configuration].append(contrast)
    ranked = [one for one in comparison.standings if one.configuration in contrasts]
    instances = len(contrasts[ranked[0].configuration])
    subtitle = "Mean and 95% interval."
    if several := instances > 1:
        subtitle = f"{count(instances, 'instance')}: a dot for each, and a bar for their median."
    if several and any(one.rests_on["cost"] < one.instances for one in ranked):
        subtitle += " At the right: how many have a feasible pair. Too few get no bar."
    subtitle += " Left of zero is better." + " Partial results." * comparison.partial
    if len(ranked) > _MOST_ROWS:
        subtitle += f" The best and worst {_MOST_ROWS // 2} of {len(ranked):,}."
        ranked = ranked[: _MOST_ROWS // 2] + ranked[-_MOST_ROWS // 2 :]
    names = labels.short_names([one.configuration for one in ranked], 48)
    size = 4.6 + labels.width_in_inches(names), 0.8 + max(0.8, 0.3 * len(names))
    figure = canvas.TitledFigure(*size, f"Change against {comparison.baseline}", subtitle)
    for axes, measure in zip(figure.subplots(1, 2, sharex=True), ("duration", "cost"), strict=True):
        for row, standing in enumerate(ranked):
            changes = [getattr(one, measure) for one in contrasts[standing.configuration]]
            if several:
                _draw_instances(axes, row, changes, standing, measure)
            else:
                _draw_interval(axes, row, changes[0], measure)
        axes.axvline(0, color=canvas.INK, linewidth=0.8)
        axes.use_sticky_edges = False
        canvas.number_axis(axes.xaxis, f"{measure.capitalize()} (% change)", 5)
        labels.label_rows(axes, names)
        axes.tick_params(labelleft=measure == "duration")
    return figure


def _draw_instances(
    axes: Axes, row: int, changes: Sequence[Change | None], standing: Standing, measure: str
) -> None:
    """A dot for each instance, and a bar for their median unless they are too few."""
    shares = [100 * one.relative for one in changes if one and one.relative is not None]
    axes.plot(shares, [row] * len(shares), ".", color=canvas.INK, markersize=4, alpha=0.55)
    if (typical := getattr(standing, measure)) is not None:
        _draw_bar(axes, row, typical)
    if measure == "cost" and len(shares) < standing.instances:
        _write_beside(axes, row, f"{len(shares):,} of {standing.instances:,}")


def _draw_interval(axes: Axes, row: int, change: Change | None, measure: str) -> None:
    if change and change.relative is not None:
        _draw_bar(axes, row, change.relative)
        ends = [100 * end for end in change.relative_interval or ()]
        axes.plot(ends, [row] * len(ends), "|-", color=canvas.INK, linewidth=1, markersize=5)
    elif not change and measure == "cost":
        _write_beside(axes, row, "no feasible pair")


def _draw_bar(axes: Axes, row: int, share: float) -> None:
    axes.barh(row, 100 * share, 0.62, color=_BETTER if share < 0 else _WORSE)


def _write_beside(axes: Axes, row: int, text: str) -> None:
    place = axes.get_yaxis_transform()
    axes.text(1.03, row, text, transform=place, va="center", size=7.5, color=canvas.MUTED)
