"""How a measure varies from seed to seed under each configuration."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from tspmp_cli.plots import canvas, labels, series
from tspmp_cli.plots.canvas import UNNAMED_UNITS, Units
from tspmp_cli.plots.styles import mixed
from tspmp_core.campaigns.study import Study
from tspmp_core.model.measures import SCORES
from tspmp_core.stats.measures import kind_of, with_measure

_MOST_ROWS = 50
_MOST_DOTS = 30
"""With more runs than this, the box says enough."""


@canvas.picture
def plot_distribution(
    study: Study, measure: str = "objective", units: Units = UNNAMED_UNITS
) -> Figure:
    """Draw how a measure varies over the feasible runs of each configuration.

    Args:
        study: The runs on one instance. Of many configurations, the best 50 are drawn.
        measure: `objective`, `duration`, `cost`, an indicator of fronts, or one of the user's own.
        units: What the axis calls the units.

    Returns:
        A box plot of the median and the quartiles, with whiskers over the whole range.

    Raises:
        InputError: The study has several instances, or lacks the measure.
    """
    study, measure = with_measure(study, measure, SCORES)
    kind = kind_of(study, measure)
    groups, remark = series.best_groups(study, _MOST_ROWS)
    names = [series.label_with_hits(name, group) for name, group in groups.items()]
    samples = [own[~np.isnan(own)] for own in (group.counted(measure) for group in groups.values())]
    remark += series.goal_warning(list(groups.values())) * (measure == "objective")
    figure = canvas.TitledFigure(
        max(series.WIDTH, 3.2 + labels.width_in_inches(names)),
        0.7 + max(2.5 if len(names) > 3 else 1.2, 0.28 * len(names)),
        f"{study.groups[0].instance.name}: {measure} by configuration",
        f"Median, middle half and range of {'all' if kind.over_all_runs else 'the feasible'} runs."
        + remark,
    )
    axes = figure.add_subplot()
    units = units.of(study.groups[0].instance)
    canvas.number_axis(
        axes.xaxis, units.label(measure, kind.higher_is_better), 4 if measure == "cost" else 6
    )
    if drawn := {row: sample for row, sample in enumerate(samples) if sample.size}:
        looks = series.styles([group.configuration for group in groups.values()])
        _draw_boxes(axes, drawn, [looks[row].colour for row in drawn])
    labels.label_rows(axes, names)
    series.say_if_empty(axes, bool(drawn))
    return figure


def _draw_boxes(axes: Axes, samples: dict[int, NDArray[np.float64]], colours: list[str]) -> None:
    rows = np.array(list(samples))
    quartiles = [np.percentile(sample, [0, 25, 50, 75, 100]) for sample in samples.values()]
    least, lower, median, upper, most = np.transpose(quartiles)
    top, bottom = rows - 0.28, rows + 0.28
    boxes = np.array([(lower, top), (upper, top), (upper, bottom), (lower, bottom)])
    axes.hlines(rows, least, most, colours, linewidth=0.9, zorder=1)
    faces = PolyCollection(boxes.transpose(2, 0, 1).tolist(), zorder=2)
    faces.set_facecolor([mixed(colour, 1, 0.72) for colour in colours])
    axes.add_collection(faces).set(edgecolor=colours, linewidth=0.6)
    axes.vlines(median, top, bottom, canvas.INK, linewidth=1.4, zorder=4)
    for (row, sample), colour in zip(samples.items(), colours, strict=True):
        if sample.size <= _MOST_DOTS:
            heights = row + np.linspace(-0.2, 0.2, sample.size + 2)[1:-1]
            axes.plot(sample, heights, ".", color=colour, markersize=3, zorder=3)
