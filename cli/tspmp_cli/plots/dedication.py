"""Who gives how much of the day to which task. Tasks are rows, so their names need no rotating."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tspmp_cli.plots import canvas, heat_map, labels
from tspmp_cli.tables.layout import wrap
from tspmp_cli.views.plan_words import percent, score_line
from tspmp_core.errors import InputError
from tspmp_core.evaluator.arrays import Floats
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
    names, (width, height) = (
        task_labels(plan, order),
        map_size(plan.instance.employee_names, len(order)),
    )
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
    """Draw two plans side by side, for one project or for two what-ifs of it.

    Args:
        first: The plan on the left, as `explain` returns it.
        second: The plan on the right.
        titles: What to call the two.

    Returns:
        A figure with both plans' heat maps, in which the shares that differ are framed.

    Raises:
        InputError: The plans have no task in common.
    """
    one, other = first.instance, second.instance
    if {*one.task_names}.isdisjoint(other.task_names):
        raise InputError("the two plans should be for the same project, but share no task")
    tasks = {task.task: task for plan in (first, second) for task in plan.schedule}
    people = list(dict.fromkeys([*one.employee_names, *other.employee_names]))
    names = labels.short_names(list(map(label, tasks.values())))
    (width, height), maps = map_size(people, len(tasks)), []
    for plan in first, second:
        crews = {task.task: task.staff for task in plan.schedule}
        maps.append(_shares([crews.get(name, {}) for name in tasks], people))
    changed = ~np.isclose(maps[0], maps[1], rtol=0, atol=1e-9)
    subtitle = f"{changed.sum():,} of {changed.size:,} dedications differ"
    letters = int(width / labels.CHARACTER) - 3
    figure = canvas.TitledFigure(
        2 * width + labels.width_in_inches(names) + 0.6,
        height + 0.55,
        f"{one.name}: two plans",
        subtitle,
    )
    sides = zip(figure.subplots(1, 2), (first, second), maps, titles, strict=True)
    for axes, plan, shares, title in sides:
        _draw_shares(axes, shares, people)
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


def map_size(people: Sequence[str], rows: int) -> tuple[float, float]:
    """The width of the map, and its height with the labels below it."""
    below = labels.column_label_height(*_columns(people)) + 0.4
    width = max(labels.extent(len(people), _COLUMN), _NARROWEST)
    return width, rows_height(rows) + below


def draw_map(axes: Axes, plan: Explanation, order: Sequence[int | Heading]) -> None:
    """Draw the map with its tasks in `order`, and no names on its rows."""
    crews = [plan.schedule[j].staff if isinstance(j, int) else {} for j in order]
    people = plan.instance.employee_names
    _draw_shares(axes, _shares(crews, people), people)


def _shares(crews: Sequence[Mapping[str, float]], people: Sequence[str]) -> Floats:
    return np.array([[crew.get(name, 0.0) for name in people] for crew in crews])


def _draw_shares(axes: Axes, shares: Floats, people: Sequence[str]) -> None:
    staffed = np.where(shares > 0, shares, np.nan)
    heat_map.draw(axes, staffed, _SHADES, Normalize(0, 1), lambda j, i: percent(shares[j, i]))
    labels.label_columns(axes, *_columns(people))
    if len(shares) > _ROWS_UNDER_ONE_HEADING and not axes.get_xticklabels()[0].get_rotation() % 90:
        axes.tick_params(labeltop=True)
    axes.set(xlabel="Dedication (% of the day)", yticks=[], ylim=(len(shares) - 0.5, -0.5))


def _columns(people: Sequence[str]) -> tuple[list[str], float]:
    """Their labels, and the width of one."""
    return labels.short_names(people, 22), max(_COLUMN, _NARROWEST / len(people))
