"""Each employee's load over time, with overwork in red."""

from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tspmp_cli.plots import canvas, labels
from tspmp_cli.plots.canvas import UNNAMED_UNITS, Units
from tspmp_cli.plots.time_axis import label_time
from tspmp_cli.views.plan_words import subtitle
from tspmp_core.evaluator.arrays import TOLERANCE
from tspmp_core.evaluator.explanation import Explanation

_ROW_FILL = 0.76
"""The share of a row that the highest load of all takes."""


@canvas.picture
def plot_load(plan: Explanation, units: Units = UNNAMED_UNITS, title: str = "") -> Figure:
    """Draw each employee's load over time, with overwork in red.

    Args:
        plan: The plan, as `explain` returns it.
        units: What the axis calls the unit of time. A plan with dates shows those instead.
        title: The heading. By default the instance's name.

    Returns:
        A figure with a row for each employee, all to one scale, and a line at their availability.
    """
    names = labels.short_names(plan.instance.employee_names)
    edges = [0, *(period.end for period in plan.periods)] if plan.periods else [0, 1]
    loads = np.array([period.loads for period in plan.periods] or [(0.0,) * len(names)]).T
    limits = np.array([employee.availability for employee in plan.instance.employees])
    loads = np.where(abs(loads - limits[:, None]) <= TOLERANCE, limits[:, None], loads)
    size = 6.6 + labels.width_in_inches(names), 0.6 + labels.extent(len(names), 0.5)
    figure = canvas.TitledFigure(*size, title or plan.instance.name, subtitle(plan))
    axes = figure.add_subplot()
    floors, day = np.arange(len(names)) + _ROW_FILL / 2, _ROW_FILL / max(1, loads.max())
    penalised = plan.settings.overwork == "penalise"
    excess = canvas.RED if penalised else canvas.RULE
    # Not `stairs`, which walks each outline in Python and takes minutes on a large project.
    fill = partial(axes.fill_between, edges, step="pre", linewidth=0)
    for floor, limit, load in zip(floors, limits, np.hstack([loads[:, :1], loads]), strict=True):
        within = floor - day * np.minimum(load, limit)
        fill(floor, within, color=canvas.SKY)
        if load.max() > limit:
            fill(within, floor - day * load, color=excess)
    axes.hlines(floors, 0, edges[-1], canvas.MUTED, linewidth=0.5)
    line = axes.hlines(floors - day * limits, 0, edges[-1], canvas.INK, "dotted", linewidth=0.8)
    axes.set_xlim(0, edges[-1])
    label_time(axes, plan, units)
    labels.label_rows(axes, names)
    peaks = axes.twinx()
    highest = zip(loads.max(axis=1), limits, strict=True)
    labels.label_rows(
        peaks,
        [
            f"peak {peak:.0%}" + (f", available {limit:.0%}" if limit < 1 else "")
            for peak, limit in highest
        ],
    )
    peaks.tick_params(labelcolor=canvas.MUTED, labelsize=8)
    meaning = "Availability" if limits.min() < 1 else "A full day (100%)"
    entries: dict[str, Artist] = {"Load": Patch(color=canvas.SKY), meaning: line}
    if (loads.max(axis=1) > limits).any():
        entries["Overwork" if penalised else "Planned, but scaled down"] = Patch(color=excess)
    figure.add_legend(entries)
    return figure
