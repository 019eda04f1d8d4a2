"""A lane for each person, with their tasks and their absences."""

from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from tspmp_cli.plots import canvas, labels
from tspmp_cli.plots.bars import AWAY, absences, bar, draw_tasks
from tspmp_cli.plots.canvas import UNNAMED_UNITS, Units
from tspmp_cli.plots.time_axis import label_time
from tspmp_cli.views.plan_words import subtitle
from tspmp_core.evaluator.explanation import Explanation
from tspmp_core.formats.plan_files.outline import lanes

_WIDTH, _ROW, _TEXT_SIZE = 9.0, 0.3, 7
_MOST_LABELLED = 150
"""With more rows, they are too low for the tasks' names."""


@canvas.picture
def plot_people(plan: Explanation, units: Units = UNNAMED_UNITS, title: str = "") -> Figure:
    """Draw what each person does when.

    Args:
        plan: The plan, as `explain` returns it.
        units: What the axis calls the unit of time. A plan with dates shows those instead.
        title: The heading. By default the instance's name.

    Returns:
        A figure with a lane for each employee. It has more rows where they divide their day.
    """
    people, end = plan.instance.employee_names, plan.score.duration or 1
    rows = [(i, lane) for i, name in enumerate(people) for lane in lanes(plan, name)]
    short = labels.short_names(people)
    names = ["" if row and rows[row - 1][0] == i else short[i] for row, (i, _) in enumerate(rows)]
    size = _WIDTH + labels.width_in_inches(names), 0.6 + labels.extent(len(rows), _ROW)
    figure = canvas.TitledFigure(*size, title or plan.instance.name, subtitle(plan))
    axes = figure.add_subplot()
    labels.label_rows(axes, names)
    tasks = [(row, task) for row, (_, lane) in enumerate(rows) for task in lane]
    entries: dict[str, Artist] = draw_tasks(axes, plan, tasks)
    away = [bar(row, *one, 0.5) for row, (i, _) in enumerate(rows) for one in plan.absences(i)]
    if away:
        entries[AWAY] = absences(axes, away)
    edges = [bar(row, task.start, task.end) for row, task in tasks]
    axes.add_collection(PolyCollection(edges, facecolor="none", edgecolor="white", linewidth=0.8))
    per_letter = labels.CHARACTER * _TEXT_SIZE / labels.FONT_SIZE * end / _WIDTH
    for row, task in tasks if len(rows) <= _MOST_LABELLED else ():
        if (letters := int((task.end - task.start) / per_letter) - 1) > 2:
            text, middle = (
                labels.shorten(task.id or task.task, letters),
                (task.start + task.end) / 2,
            )
            axes.text(middle, row, text, size=_TEXT_SIZE, ha="center", va="center", in_layout=False)
    starts = [row - 0.5 for row, name in enumerate(names) if name and row]
    axes.hlines(starts, 0, end, canvas.RULE, linewidth=0.6)
    axes.set_xlim(0, end)
    label_time(axes, plan, units)
    figure.add_legend(entries)
    return figure
