"""What each configuration does to the project's duration and cost."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import median

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tspmp_cli.plots import canvas, labels
from tspmp_core.stats.comparison import Comparison
from tspmp_core.stats.inference import Change

_MOST_ROWS = 40


@canvas.picture
def plot_effects(comparison: Comparison) -> Figure:
    """Draw each configuration's change in duration and in cost against the baseline.

    Args:
        comparison: What `compare` returned. Of many configurations, the best and the worst 20
            are drawn.

    Returns:
        Two bar charts. With one instance, a bar is the mean change with its 95% interval. With
        several, it is the median over the instances, with a dot for each.
    """
    contrasts = defaultdict(list)
    for contrast in comparison.contrasts:
        contrasts[contrast.configuration].append(contrast)
    ranked = [one.configuration for one in comparison.standings if one.configuration in contrasts]
    several = len(contrasts[ranked[0]]) > 1
    subtitle = "Median, and a dot for each instance." if several else "Mean and 95% interval."
    subtitle += " Left of zero is better." + " Partial results." * comparison.partial
    if len(ranked) > _MOST_ROWS:
        subtitle += f" The best and worst {_MOST_ROWS // 2} of {len(ranked):,}."
        ranked = ranked[: _MOST_ROWS // 2] + ranked[-_MOST_ROWS // 2 :]
    names = labels.short_names(ranked, 48)
    size = 4.6 + labels.width_in_inches(names), 0.8 + max(0.8, 0.3 * len(names))
    figure = canvas.TitledFigure(*size, f"Change against {comparison.baseline}", subtitle)
    for axes, measure in zip(figure.subplots(1, 2, sharex=True), ("duration", "cost"), strict=True):
        changes = [[getattr(one, measure) for one in contrasts[name]] for name in ranked]
        for row, own in enumerate(changes):
            _draw_row(axes, row, own, several)
        axes.axvline(0, color=canvas.INK, linewidth=0.8)
        axes.use_sticky_edges = False
        canvas.number_axis(axes.xaxis, f"{measure.capitalize()} (% change)", 5)
        labels.label_rows(axes, names)
        axes.tick_params(labelleft=measure == "duration")
    return figure


def _draw_row(axes: Axes, row: int, changes: Sequence[Change | None], several: bool) -> None:
    shares = [100 * one.relative for one in changes if one and one.relative is not None]
    if not shares:
        place = axes.get_yaxis_transform()
        axes.text(0.98, row, "no feasible pair", transform=place, ha="right", va="center", size=7.5)
        return
    typical = median(shares)
    axes.barh(row, typical, 0.62, color=canvas.SKY if typical < 0 else canvas.ORANGE)
    if several:
        axes.plot(shares, [row] * len(shares), ".", color=canvas.INK, markersize=4, alpha=0.55)
    elif changes[0] and (interval := changes[0].relative_interval):
        ends = [100 * end for end in interval]
        axes.plot(ends, [row, row], "|-", color=canvas.INK, linewidth=1, markersize=5)
