"""When each task runs, with the critical path and the tasks where a team's factor applied."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tspmp_cli.plots import canvas, dedication, labels
from tspmp_cli.plots.bars import bar, colour, draw_tasks
from tspmp_cli.plots.canvas import UNNAMED_UNITS, Units
from tspmp_cli.plots.time_axis import label_time
from tspmp_cli.views.plan_words import bar_note, percent, subtitle
from tspmp_core.evaluator.explanation import Explanation, ScheduledTask
from tspmp_core.formats.plan_files.outline import Heading, chart_end, outline

_CHART_WIDTH = 5.0
_STAFF_WIDTH = 3.7
_ROWS_WITHOUT_GUIDES = 15


@canvas.picture
def plot_gantt(plan: Explanation, units: Units = UNNAMED_UNITS, title: str = "") -> Figure:
    """Draw a plan's schedule, with each task's people beside it.

    Args:
        plan: The plan, as `explain` returns it.
        units: What the axis calls the unit of time. A plan with dates shows those instead.
        title: The heading. By default the instance's name.

    Returns:
        A Gantt chart with the groups, the critical path, teams' factors, pauses, due dates, and any
            changes against an earlier plan.
    """
    order = outline(plan)
    names, staff = dedication.task_labels(plan, order), _besides(plan, order)
    width = _CHART_WIDTH + labels.width_in_inches(names) + labels.width_in_inches(staff)
    height = 0.6 + dedication.rows_height(len(order))
    figure = canvas.TitledFigure(width + 0.4, height, title or plan.instance.name, subtitle(plan))
    axes = figure.add_subplot()
    dedication.label_tasks(axes, names, order)
    figure.add_legend(_draw_bars(axes, plan, order, units))
    beside = axes.twinx()
    dedication.label_tasks(beside, staff)
    beside.tick_params(labelcolor=canvas.MUTED, labelsize=8)
    return figure


@canvas.picture
def plot_plan(plan: Explanation, units: Units = UNNAMED_UNITS, title: str = "") -> Figure:
    """Draw a plan's Gantt chart beside the map of who works on what.

    Args:
        plan: The plan, as `explain` returns it.
        units: What the axis calls the unit of time. A plan with dates shows those instead.
        title: The heading. By default the instance's name.

    Returns:
        A figure with a row for each task, the earliest first.
    """
    order = outline(plan)
    names = dedication.task_labels(plan, order)
    map_width, map_height = dedication.map_size(plan.instance.employee_names, len(order))
    width = _CHART_WIDTH + labels.width_in_inches(names) + map_width + 0.4
    title = title or plan.instance.name
    figure = canvas.TitledFigure(width, map_height + 0.05, title, subtitle(plan))
    chart, shares = figure.subplots(1, 2, width_ratios=[_CHART_WIDTH, map_width])
    dedication.label_tasks(chart, names, order)
    figure.add_legend(_draw_bars(chart, plan, order, units))
    dedication.draw_map(shares, plan, order)
    return figure


def _draw_bars(
    axes: Axes, plan: Explanation, order: Sequence[int | Heading], units: Units
) -> dict[str, Artist]:
    """Draw the schedule, and return the legend's entries."""
    tasks = [(row, plan.schedule[j]) for row, j in enumerate(order) if isinstance(j, int)]
    entries = draw_tasks(axes, plan, tasks)
    groups = [
        bar(row, j.start, j.end, 0.07) for row, j in enumerate(order) if isinstance(j, Heading)
    ]
    axes.add_collection(PolyCollection(groups, facecolor=canvas.INK))
    if len(order) <= dedication.MOST_NAMED_TASKS:
        _mark_tasks(axes, tasks)
    end, deadline = chart_end(plan), plan.settings.deadline
    if due := [(t.due, row) for row, t in tasks if t.due is not None and 0 <= t.due <= end]:
        marks = axes.plot(*zip(*due, strict=True), "v", color=canvas.RED, ms=5, clip_on=False)
        entries["Due"] = marks[0]
    if deadline and deadline < 2 * end:
        entries["Deadline"] = axes.axvline(deadline, color=canvas.RED, linestyle="--", linewidth=1)
        end = max(end, deadline)
    entries |= _draw_changes(axes, plan, {task.task: row for row, task in tasks})
    end = max([end, *(one.before.end for one in plan.changes or () if one.before and one.after)])
    axes.set_xlim(0, end * (1.13 if any(map(bar_note, plan.schedule)) else 1.02))
    label_time(axes, plan, units)
    if len(order) > _ROWS_WITHOUT_GUIDES:
        axes.yaxis.grid(linewidth=0.4)
        axes.tick_params(labeltop=True)
    return entries


def _draw_changes(axes: Axes, plan: Explanation, rows: dict[str, int]) -> dict[str, Artist]:
    """A frame where each task that has moved was before."""
    frames = [
        bar(rows[one.task], max(one.before.start, 0), max(one.before.end, 0), 0.42)
        for one in plan.changes or ()
        if one.before and "time" in one.kinds
    ]
    looks: dict[str, Any] = {"facecolor": "none", "edgecolor": canvas.INK, "linewidth": 0.6}
    axes.add_collection(PolyCollection(frames, **looks))
    return {"In the earlier plan": Patch(**looks)} if frames else {}


def _mark_tasks(axes: Axes, tasks: Sequence[tuple[int, ScheduledTask]]) -> None:
    """A diamond for each task too short for a bar, and the remarks."""
    visible = max(task.end for _, task in tasks) / 400
    for row, task in tasks:
        is_staffed = task.staff or task.needs_nobody
        if task.end - task.start <= visible:
            ink = colour(task) if is_staffed else canvas.RED
            axes.plot(task.start, row, "D", color=ink, markersize=4.5, clip_on=False)
        if text := bar_note(task):
            note = axes.annotate(text, (task.end, row), (5, 0), textcoords="offset points")
            ink = canvas.INK if is_staffed else canvas.RED
            note.set(color=ink, size=8, verticalalignment="center", in_layout=False)


def _besides(plan: Explanation, order: Sequence[int | Heading]) -> list[str]:
    """What stands to the right of each row."""
    notes = {
        one.task: f" (was {labels.shorten(', '.join(one.before.staff), 24)})"
        if one.before
        else " (new)"
        for one in plan.changes or ()
        if {"people", "added"} & {*one.kinds}
    }

    groups = plan.groups()

    def text(row: int | Heading) -> str:
        if isinstance(row, int):
            return _beside(plan.schedule[row]) + notes.get(plan.schedule[row].task, "")
        day = max((one.end_date for one in groups[row.path] if one.end_date), default=None)
        return f"until {day.day} {day:%b}" if day else ""

    return list(map(text, order))


def _beside(task: ScheduledTask) -> str:
    """The task's dates, if it has any, and its people."""
    days = dict.fromkeys(day for day in (task.start_date, task.end_date) if day)
    when = " – ".join(f"{day.day} {day:%b}" for day in days)
    return ": ".join(filter(None, [when, _staff(task)]))


def _staff(task: ScheduledTask) -> str:
    """The task's people, the most dedicated first, as far as there is room."""
    people = sorted(task.staff.items(), key=lambda entry: -entry[1])
    shown = [
        labels.shorten(name, 20) + f" {percent(share)}%" * (task.end > task.start)
        for name, share in people[:8]
    ]
    while labels.width_in_inches([", ".join(shown)]) > _STAFF_WIDTH:
        shown.pop()
    return ", ".join(shown) + f", +{len(people) - len(shown)} more" * (len(shown) < len(people))
