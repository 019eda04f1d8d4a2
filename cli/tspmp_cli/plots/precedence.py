"""Which task waits for which."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, PathPatch
from matplotlib.path import Path

from tspmp_cli.plots import canvas, graph_layout, labels
from tspmp_cli.tables.layout import wrap
from tspmp_core.model import graph
from tspmp_core.model.instance import Instance
from tspmp_core.text import count

_LINE = 0.15
_BETWEEN_LAYERS = 0.42
_NARROWEST = 4.4


@canvas.picture
def plot_precedence(instance: Instance) -> Figure:
    """Draw which task waits for which.

    Args:
        instance: The project. With over two dependencies a task, those that follow from others
            are left out.

    Returns:
        A graph of the tasks with their workloads, and an arrow to each task that has to wait.

    Raises:
        InputError: The graph is too large to draw.
    """
    before = instance.predecessors()
    arcs = sum(map(len, before))
    dependencies = count(arcs, "dependency", "dependencies")
    subtitle = f"{count(len(before), 'task')} with their workloads, and {dependencies}"
    if arcs > 2 * len(before):
        before = graph.without_implied_arcs(before)
        subtitle += ". Those that follow from others are not drawn."
    names = [wrap(name, 18) for name in labels.short_names(instance.task_names, 30)]
    loads = [f"{task.workload:,.6g}" for task in instance.tasks]
    widths = [labels.width_in_inches([*n, w]) + 0.22 for n, w in zip(names, loads, strict=True)]
    height = _LINE * (max(map(len, names)) + 1) + 0.08
    layout = graph_layout.lay_out(before, widths)
    y = np.array(layout.layer) * (height + _BETWEEN_LAYERS)
    half = max((np.ptp(layout.x) + max(widths)) / 2 + 0.1, _NARROWEST / 2)
    middle, bottom = (layout.x.min() + layout.x.max()) / 2, y.max() + height
    figure = canvas.TitledFigure(
        2 * half + 0.16, bottom + 0.26, f"{instance.name}: precedence", subtitle
    )
    axes = figure.add_subplot(xlim=(middle - half, middle + half), ylim=(bottom + 0.05, -0.05))
    axes.set_axis_off()
    for route in layout.routes:
        _draw_arc(axes, list(zip(layout.x[route], y[route], strict=True)), height)
    for x, top, name, load, width in zip(layout.x, y, names, loads, widths, strict=False):
        shape = "round,pad=0,rounding_size=0.05"
        box = FancyBboxPatch((x - width / 2, top), width, height, shape, linewidth=0.8)
        axes.add_artist(box).set(facecolor="#e6f1f8", edgecolor=canvas.BLUE)
        axes.text(x, top + (height - _LINE) / 2 + 0.02, "\n".join(name), ha="center", va="center")
        axes.text(x, top + height - 0.05, load, ha="center", size=7.5, color=canvas.MUTED)
    return figure


def _draw_arc(axes: Axes, points: Sequence[tuple[float, float]], height: float) -> None:
    """Curve from layer to layer, and run straight down through each layer on the way."""
    vertices: list[tuple[float, float]] = []
    for (x, top), (next_x, next_top) in pairwise(points):
        between = top + height + _BETWEEN_LAYERS / 2
        vertices += [(x, top + height), (x, between), (next_x, between - 0.1), (next_x, next_top)]
    codes = [Path.LINETO, Path.CURVE4, Path.CURVE4, Path.CURVE4] * (len(points) - 1)
    codes[0] = Path.MOVETO
    axes.add_artist(PathPatch(Path(vertices, codes), fill=False, color=canvas.MUTED, linewidth=0.7))
    x, top = points[-1]
    axes.fill([x - 0.035, x + 0.035, x], [top - 0.075, top - 0.075, top], canvas.MUTED, zorder=2)
