"""Cost against duration, a point for each feasible run."""

from matplotlib.figure import Figure

from tspmp_cli.plots import canvas, series
from tspmp_cli.plots.canvas import UNNAMED_UNITS, Units
from tspmp_core.campaigns.study import Study

_MOST_POINTS = 2_000
_MOST_AS_VECTORS = 200


@canvas.picture
def plot_cost_duration(study: Study, units: Units = UNNAMED_UNITS) -> Figure:
    """Draw cost against duration, with a colour and a shape for each configuration.

    Args:
        study: The runs on one instance. Of many configurations, the best eight are drawn.
        units: What the axes call the units.

    Returns:
        A figure with a point for each feasible run, up to 2,000 for each configuration.

    Raises:
        InputError: The study has several instances.
    """
    groups, remark = series.best_groups(study, series.MOST_SERIES)
    hits = [int(group.runs["feasible"].sum()) for group in groups.values()]
    which = (
        "each feasible run" if max(hits) <= _MOST_POINTS else f"up to {_MOST_POINTS:,} runs each"
    )
    title = f"{study.groups[0].instance.name}: cost against duration"
    figure = canvas.TitledFigure(series.WIDTH, 3.1, title, f"Points: {which}.{remark}")
    axes = figure.add_subplot()
    drawn = {}
    looks = series.styles([group.configuration for group in groups.values()])
    for (name, group), style in zip(groups.items(), looks, strict=True):
        runs = group.runs[group.runs["feasible"]][:_MOST_POINTS]
        (points,) = axes.plot(runs["duration"], runs["cost"], style.marker, color=style.colour)
        # Hollow markers of different shapes show through each other.
        points.set(markersize=5, markerfacecolor="none", markeredgewidth=0.9, alpha=0.85)
        points.set_rasterized(sum(hits) > _MOST_AS_VECTORS)
        drawn[series.label_with_hits(name, group)] = [points]
    units = units.of(study.groups[0].instance)
    canvas.number_axis(axes.xaxis, units.label("duration"))
    canvas.number_axis(axes.yaxis, units.label("cost"))
    series.say_if_empty(axes, any(hits))
    if not any(hits):
        axes.set_yticks([])
    series.add_legend(figure, drawn, "No point")
    return figure
