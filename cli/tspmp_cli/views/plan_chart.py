"""A plan's Gantt chart and dedication map in the terminal."""

from collections.abc import Iterator

from tspmp_cli.console import show
from tspmp_cli.tables.layout import column_names, terminal_width, width_of, wrap
from tspmp_cli.tables.table import Column, Table, number_spec
from tspmp_cli.views.date_ticks import date_ticks
from tspmp_cli.views.plan import show_plan
from tspmp_cli.views.plan_words import bar_note, critical_path, in_time_order, percent
from tspmp_core.evaluator.explanation import Explanation, ScheduledTask

_CRITICAL, _SLACK, _INSTANT = "█", "░", "◆"
_SHADES = "░▒▓█"
_DATE_ROOM = len("2027-01-04 ")


def show_charts(plan: Explanation, by_person: bool | None = None) -> None:
    """Print the plan in words, then its Gantt chart and its map."""
    show_plan(plan, by_person)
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
    yield from (f"{'':{margin}} {line}" for line in _axis(plan, span))
    key = f"{_CRITICAL} {critical_path(plan)}{';' if plan.order else ','} {_SLACK} other tasks"
    yield from wrap(key + ", × a team’s factor" * any(task.factor != 1 for task in tasks), width)


def _axis(plan: Explanation, span: int) -> tuple[str, str]:
    """The line below the bars, and its labels: dates if the plan has any, or else its duration."""
    duration, line, texts = plan.score.duration, ["└", *"─" * span], ""
    if not plan.calendar:
        unit = f" {plan.instance.time_unit}s" if plan.instance.time_unit else ""
        return "".join(line), f"0{format(duration, number_spec([duration])) + unit:>{span}}"
    start = 0.0, plan.calendar.working_days([0])[0]
    for time, day in [start, *date_ticks(plan, span // _DATE_ROOM + 1)]:
        at = 1 + round(time * span / (duration or 1))
        if len(texts) <= at <= span + 2 - _DATE_ROOM:
            line[at], texts = "┬", f"{texts:{at}}{day} "
    return "".join(line), texts.rstrip()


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
