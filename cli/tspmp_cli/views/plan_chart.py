"""A plan's Gantt chart and dedication map in the terminal."""

from collections.abc import Iterator

from tspmp_cli.console import show
from tspmp_cli.tables.layout import column_names, terminal_width, width_of, wrap
from tspmp_cli.tables.table import Column, Table, number_spec
from tspmp_cli.views.plan import show_plan
from tspmp_cli.views.plan_words import bar_note, critical_path, in_time_order, percent
from tspmp_core.evaluator.explanation import Explanation, ScheduledTask
from tspmp_core.formats.plan_files.date_ticks import date_ticks
from tspmp_core.formats.plan_files.outline import Heading, label, outline

_CRITICAL, _SLACK, _INSTANT = "█", "░", "◆"
_GROUP, _PAUSE, _DUE = "═", "·", "▼"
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
    tasks, rows = plan.schedule, outline(plan)
    names = [row.path if isinstance(row, Heading) else label(tasks[row]) for row in rows]
    margin = min(max(map(width_of, names)), width // 4)
    span = max(width - margin - 3 - max(len(bar_note(task)) for task in tasks), 2)
    scale = span / plan.score.duration if plan.score.duration else 0
    for row, name in zip(rows, names, strict=True):
        if width_of(name) > margin:
            yield from wrap(name, width)
            name = ""
        if isinstance(row, Heading):
            bar = _stretch(row.start, row.end, scale, span, _GROUP)
        else:
            bar = f"{_bar(tasks[row], scale, span)} {bar_note(tasks[row])}"
        yield f"{name}{' ' * (margin - width_of(name))} │{bar}".rstrip()
    yield from (f"{'':{margin}} {line}" for line in _axis(plan, span))
    key = f"{_CRITICAL} {critical_path(plan)}{';' if plan.order else ','} {_SLACK} other tasks"
    extras = {
        "× a team’s factor": any(task.factor != 1 for task in tasks),
        f"{_PAUSE} a pause": any(task.pauses for task in tasks),
        f"{_DUE} due": any(task.due is not None for task in tasks),
    }
    yield from wrap(", ".join([key, *(text for text in extras if extras[text])]), width)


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
        [label(task), *(_cell(task.staff.get(name, 0)) for name in plan.instance.employee_names)]
        for task in map(plan.schedule.__getitem__, in_time_order(plan))
    ]
    return Table([Column("% of the day"), *(Column(t, right=True) for t in titles)], rows, key)


def _bar(task: ScheduledTask, scale: float, span: int) -> str:
    letters = list(
        _stretch(task.start, task.end, scale, span, _CRITICAL if task.critical else _SLACK)
    )
    for since, until in task.pauses:
        for at in range(round(since * scale), min(round(until * scale), len(letters))):
            letters[at] = _PAUSE
    if task.due is not None and 0 <= (at := max(round(task.due * scale) - 1, 0)) < span:
        letters += " " * (at + 1 - len(letters))
        letters[at] = _DUE
    return "".join(letters)


def _stretch(start: float, end: float, scale: float, span: int, letter: str) -> str:
    first = min(round(start * scale), span - 1)
    return " " * first + (_INSTANT if end == start else letter * max(round(end * scale) - first, 1))


def _cell(share: float) -> str:
    return f"{percent(share)}{_SHADES[int(share * (len(_SHADES) - 1))]}" if share else "·"
