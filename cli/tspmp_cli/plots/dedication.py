"""Who gives how much of the day to which task. Tasks are rows, so their names need no rotating."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tspmp_cli.plots import canvas, heat_map, labels
from tspmp_cli.tables.layout import wrap
from tspmp_cli.views.plan_words import percent, score_line
from tspmp_core.errors import InputError
from tspmp_core.evaluator.explanation import Explanation
from tspmp_core.formats.plan_files.outline import Heading, label

ROW = 0.25
MOST_NAMED_TASKS = 400
"""Up to so many, every task has its name, since a plan is read task by task."""
_LOWEST_ROW = 0.17
_COLUMN = 0.42
_ROWS_UNDER_ONE_HEADING = 40
_NARROWEST = 2.2
_SHADES = LinearSegmentedColormap.from_list("dedication", ["#dcecf6", "#0b5c94"])


@canvas.picture
def plot_dedication(plan: Explanation, title: str = "") -> Figure:
    """Draw each employee's share of the day on each task.

    Args:
        plan: The plan, as `explain` returns it.
        title: The heading. By default the instance's name.

    Returns:
        A heat map with a row for each task and a column for each employee.
    """
    order = range(len(plan.schedule))
    names, (width, height) = task_labels(plan, order), map_size(plan, len(order))
    width += max(labels.width_in_inches(names), 1.0) + 0.6
    figure = canvas.TitledFigure(width, height, title or plan.instance.name, score_line(plan))
    axes = figure.add_subplot()
    draw_map(axes, plan, order)
    label_tasks(axes, names)
    return figure


@canvas.picture
def plot_difference(
    first: Explanation, second: Explanation, titles: tuple[str, str] = ("First", "Second")
) -> Figure:
    """Draw two plans for one project side by side.

    Args:
        first: The plan on the left, as `explain` returns it.
        second: The plan on the right.
        titles: What to call the two.

    Returns:
        A figure with both plans' heat maps, in which the shares that differ are framed.

    Raises:
        InputError: The plans are not for the same employees and tasks.
    """
    one, other = first.instance, second.instance
    if (one.employee_names, one.task_names) != (other.employee_names, other.task_names):
        raise InputError("the two plans should be for the same employees and tasks")
    order = range(len(first.schedule))
    names, (width, height) = task_labels(first, order), map_size(first, len(order))
    changed = ~np.isclose(first.dedication, second.dedication, rtol=0, atol=1e-9).T
    subtitle = f"{changed.sum():,} of {changed.size:,} dedications differ"
    letters = int(width / labels.CHARACTER) - 3
    figure = canvas.TitledFigure(
        2 * width + labels.width_in_inches(names) + 0.6,
        height + 0.55,
        f"{one.name}: two plans",
        subtitle,
    )
    for axes, plan, title in zip(figure.subplots(1, 2), (first, second), titles, strict=True):
        draw_map(axes, plan, order)
        heat_map.outline(axes, np.argwhere(changed).tolist(), canvas.ORANGE)
        lines = labels.shorten(title, letters), *wrap(score_line(plan), letters)
        axes.set_title("\n".join(lines), loc="left")
    label_tasks(figure.axes[0], names)
    key = Patch(facecolor="none", edgecolor=canvas.ORANGE, linewidth=1.5)
    figure.add_legend({"Differs between the plans": key})
    return figure


def task_labels(plan: Explanation, order: Sequence[int | Heading]) -> list[str]:
    names = labels.short_names(list(map(label, plan.schedule)))
    return [names[j] if isinstance(j, int) else labels.shorten(j.path, 32) for j in order]


def label_tasks(axes: Axes, texts: Sequence[str], order: Sequence[int | Heading] = ()) -> None:
    """Write a text beside each row, or beside some of very many. Those of groups are bold."""
    labels.label_rows(axes, texts)
    if len(texts) <= MOST_NAMED_TASKS:
        axes.set_yticks(range(len(texts)), texts)
        for text, row in zip(axes.get_yticklabels(), order, strict=False):
            text.set_fontweight("bold" if isinstance(row, Heading) else "normal")


def rows_height(rows: int) -> float:
    return max(labels.extent(rows, ROW), _LOWEST_ROW * rows * (rows <= MOST_NAMED_TASKS))


def map_size(plan: Explanation, rows: int) -> tuple[float, float]:
    """The width of the map, and its height with the labels below it."""
    people = _employee_labels(plan)
    below = labels.column_label_height(people, _column_width(plan)) + 0.4
    width = max(labels.extent(len(people), _COLUMN), _NARROWEST)
    return width, rows_height(rows) + below


def draw_map(axes: Axes, plan: Explanation, order: Sequence[int | Heading]) -> None:
    """Draw the map with its tasks in `order`, and no names on its rows."""
    crews = (plan.schedule[j].staff if isinstance(j, int) else {} for j in order)
    people = plan.instance.employee_names
    shares = np.array([[crew.get(name, 0.0) for name in people] for crew in crews])
    staffed = np.where(shares > 0, shares, np.nan)
    heat_map.draw(axes, staffed, _SHADES, Normalize(0, 1), lambda j, i: percent(shares[j, i]))
    labels.label_columns(axes, _employee_labels(plan), _column_width(plan))
    if len(order) > _ROWS_UNDER_ONE_HEADING and not axes.get_xticklabels()[0].get_rotation() % 90:
        axes.tick_params(labeltop=True)
    axes.set(xlabel="Dedication (% of the day)", yticks=[], ylim=(len(order) - 0.5, -0.5))


def _employee_labels(plan: Explanation) -> list[str]:
    return labels.short_names(plan.instance.employee_names, 22)


def _column_width(plan: Explanation) -> float:
    return max(_COLUMN, _NARROWEST / len(plan.instance.employees))
