"""A plan's Gantt chart and dedication map in the terminal."""

from collections.abc import Iterator

from tspmp_cli.console import show
from tspmp_cli.tables.layout import column_names, terminal_width, width_of, wrap
from tspmp_cli.tables.table import Column, Table, number_spec
from tspmp_cli.views.plan import show_plan
from tspmp_cli.views.plan_words import bar_note, in_time_order, percent
from tspmp_core.evaluator.explanation import Explanation, ScheduledTask

_CRITICAL, _SLACK, _INSTANT = "█", "░", "◆"
_SHADES = "░▒▓█"


def show_charts(plan: Explanation) -> None:
    """Print the plan in words, then its Gantt chart and its map."""
    show_plan(plan)
    show()
    show("\n".join(gantt_lines(plan, terminal_width())))
    show()
    dedication_table(plan).show()


def gantt_lines(plan: Explanation, width: int) -> Iterator[str]:
    """A bar for each task above a time axis, within `width` columns."""
    tasks = [plan.schedule[j] for j in in_time_order(plan)]
    margin = min(max(width_of(task.task) for task in tasks), width // 4)
    span = max(width - margin - 3 - max(len(bar_note(task)) for task in tasks), 2)
    duration = plan.score.duration
    for task in tasks:
        name = task.task
        if width_of(name) > margin:
            yield from wrap(name, width)
            name = ""
        bar = _bar(task, span / duration if duration else 0, span)
        yield f"{name}{' ' * (margin - width_of(name))} │{bar} {bar_note(task)}".rstrip()
    yield f"{'':{margin}} └{'─' * span}"
    yield f"{'':{margin}} 0{format(duration, number_spec([duration])):>{span}}"
    key = f"{_CRITICAL} critical path, {_SLACK} other tasks"
    yield from wrap(key + ", × a team’s factor" * any(task.factor != 1 for task in tasks), width)


def dedication_table(plan: Explanation) -> Table:
    """Each employee's share of the day on each task, shaded by its size."""
    titles, key = column_names(plan.instance.employee_names)
    rows = [
        [plan.schedule[j].task, *(_cell(shares[j]) for shares in plan.dedication)]
        for j in in_time_order(plan)
    ]
    return Table([Column("% of the day"), *(Column(t, right=True) for t in titles)], rows, key)


def _bar(task: ScheduledTask, scale: float, span: int) -> str:
    start = min(round(task.start * scale), span - 1)
    if task.end == task.start:
        return " " * start + _INSTANT
    length = max(round(task.end * scale) - start, 1)
    return " " * start + (_CRITICAL if task.critical else _SLACK) * length


def _cell(share: float) -> str:
    return f"{percent(share)}{_SHADES[int(share * (len(_SHADES) - 1))]}" if share else "·"
