"""When each task runs, with the critical path and the tasks where a team's factor applied."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tspmp_cli.plots import canvas, dedication, labels
from tspmp_cli.plots.canvas import UNNAMED_UNITS, Units
from tspmp_cli.plots.time_axis import label_time
from tspmp_cli.views.plan_words import bar_note, critical_path, in_time_order, percent, subtitle
from tspmp_core.evaluator.explanation import Explanation, ScheduledTask

_CHART_WIDTH = 5.0
_STAFF_WIDTH = 3.7
_ROWS_WITHOUT_GUIDES = 15
_CRITICAL, _SLACK, _HATCH = canvas.ORANGE, canvas.SKY, "////"


@canvas.picture
def plot_gantt(plan: Explanation, units: Units = UNNAMED_UNITS, title: str = "") -> Figure:
    """Draw a plan's schedule, with each task's people beside it.

    Args:
        plan: The plan, as `explain` returns it.
        units: What the axis calls the unit of time. A plan with dates shows those instead.
        title: The heading. By default the instance's name.

    Returns:
        A Gantt chart that marks the critical path and the tasks where a team's factor applied.
    """
    order = in_time_order(plan)
    names, staff = dedication.task_labels(plan, order), [_beside(plan.schedule[j]) for j in order]
    width = _CHART_WIDTH + labels.width_in_inches(names) + labels.width_in_inches(staff)
    height = 0.6 + dedication.rows_height(plan)
    figure = canvas.TitledFigure(width + 0.4, height, title or plan.instance.name, subtitle(plan))
    axes = figure.add_subplot()
    dedication.label_tasks(axes, names)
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
    order = in_time_order(plan)
    names, (map_width, map_height) = dedication.task_labels(plan, order), dedication.map_size(plan)
    width = _CHART_WIDTH + labels.width_in_inches(names) + map_width + 0.4
    title = title or plan.instance.name
    figure = canvas.TitledFigure(width, map_height + 0.05, title, subtitle(plan))
    chart, shares = figure.subplots(1, 2, width_ratios=[_CHART_WIDTH, map_width])
    dedication.label_tasks(chart, names)
    figure.add_legend(_draw_bars(chart, plan, order, units))
    dedication.draw_map(shares, plan, order)
    return figure


def _draw_bars(
    axes: Axes, plan: Explanation, order: Sequence[int], units: Units
) -> dict[str, Artist]:
    """Draw the schedule, and return the legend's entries."""
    tasks = [plan.schedule[j] for j in order]
    teamed = [(row, task) for row, task in enumerate(tasks) if task.factor != 1]
    colours = [_CRITICAL if task.critical else _SLACK for task in tasks]
    axes.add_collection(PolyCollection([_bar(*one) for one in enumerate(tasks)], facecolor=colours))
    hatched = PolyCollection([_bar(*one) for one in teamed], hatch=_HATCH, facecolor="none")
    axes.add_collection(hatched).set(edgecolor=canvas.INK, linewidth=0)
    _mark_tasks(axes, tasks, colours)
    entries: dict[str, Artist] = {critical_path(plan).capitalize(): Patch(facecolor=_CRITICAL)}
    if _SLACK in colours:
        entries["Other tasks"] = Patch(facecolor=_SLACK)
    if teamed:
        key = Patch(facecolor="white", edgecolor=canvas.INK, hatch=_HATCH, linewidth=0)
        entries["A team’s factor on the time"] = key
    end, deadline = plan.score.duration or 1, plan.settings.deadline
    if deadline and deadline < 2 * end:
        entries["Deadline"] = axes.axvline(deadline, color=canvas.RED, linestyle="--", linewidth=1)
        end = max(end, deadline)
    axes.set_xlim(0, end * (1.13 if any(map(bar_note, tasks)) else 1.02))
    label_time(axes, plan, units)
    if len(tasks) > _ROWS_WITHOUT_GUIDES:
        axes.yaxis.grid(linewidth=0.4)
        axes.tick_params(labeltop=True)
    return entries


def _bar(row: int, task: ScheduledTask) -> list[tuple[float, float]]:
    top, bottom = row - 0.33, row + 0.33
    return [(task.start, top), (task.end, top), (task.end, bottom), (task.start, bottom)]


def _mark_tasks(axes: Axes, tasks: Sequence[ScheduledTask], colours: Sequence[str]) -> None:
    """A diamond for each task too short for a bar, and the remarks."""
    visible = max(task.end for task in tasks) / 400
    for row, task in enumerate(tasks if len(tasks) <= dedication.MOST_NAMED_TASKS else ()):
        colour = colours[row] if task.staff else canvas.RED
        if task.end - task.start <= visible:
            axes.plot(task.start, row, "D", color=colour, markersize=4.5, clip_on=False)
        if text := bar_note(task):
            ink = canvas.INK if task.staff else canvas.RED
            note = axes.annotate(text, (task.end, row), (5, 0), textcoords="offset points")
            note.set(color=ink, size=8, verticalalignment="center", in_layout=False)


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
