"""What a planner reads first, in the same words in the terminal, the workbook and the page."""

from collections.abc import Iterator, Sequence
from datetime import date

from tspmp_core.errors import listing
from tspmp_core.evaluator.explanation import Explanation, ScheduledTask
from tspmp_core.evaluator.schedule import Change
from tspmp_core.evaluator.spans import lateness
from tspmp_core.formats.plan_files.outline import Heading, label, outline
from tspmp_core.formats.plan_files.risk_briefing import risk_remarks, risk_sections
from tspmp_core.formats.plan_files.words import Section, when, with_weekday
from tspmp_core.model.settings import ModelSettings
from tspmp_core.model.timing import length_text, time_unit_of
from tspmp_core.text import and_list, count, rate_text

_TOKEN_SHARE = 0.2
"""A share up to this one does too little to be what a task needs somebody for."""


def end_text(plan: Explanation, tasks: Sequence[ScheduledTask] = ()) -> str:
    """When the last of these tasks ends, or the whole plan."""
    tasks = tasks or plan.schedule
    day = max((task.end_date for task in tasks if task.end_date), default=None)
    return with_weekday(day) if day else f"{max(task.end for task in tasks):,.2f}"


def span_text(task: ScheduledTask) -> str:
    if task.start_date and task.end_date:
        return " to ".join(dict.fromkeys(map(str, (task.start_date, task.end_date))))
    return f"{task.start:z,.2f} to {task.end:z,.2f}"


def staff_text(task: ScheduledTask, most: int = 100) -> str:
    """Its people with their shares. A share of no time means nothing, and is left out."""
    people = [
        f"{name} {100 * share:.4g}%" if task.end > task.start else name
        for name, share in task.staff.items()
    ]
    return listing(people, most) or ("" if task.needs_nobody else "nobody")


def dates_line(plan: Explanation) -> str:
    """`From Mon 2027-01-04 to Fri 2027-02-12, with 2 holidays`, or nothing without dates."""
    if not (calendar := plan.calendar):
        return ""
    days = [day for task in plan.schedule for day in (task.start_date, task.end_date) if day]
    first, last = min(days), max(days)
    holidays = sum(first < day < last and calendar.is_in_week(day) for day in calendar.holidays)
    line = f"From {with_weekday(first)} to {with_weekday(last)}"
    return f"{line}, with {count(holidays, 'holiday')}" if holidays else line


def sections(plan: Explanation) -> list[Section]:
    """The risk, the due dates, the groups and the changes, as far as the plan has any."""
    due = sorted((task.due, j) for j, task in enumerate(plan.schedule) if task.due is not None)
    members = plan.groups()
    groups = [
        (one.path, when(plan, one.start, one.start == one.end), end_text(plan, members[one.path]))
        for one in outline(plan)
        if isinstance(one, Heading)
    ]
    changes = [row for change in plan.changes or () for row in _change_rows(change)]
    due_header = "task", "due", "ends", "margin", *["chance"] * bool(plan.risk)
    found = (
        *(risk_sections(plan, plan.risk) if plan.risk else ()),
        Section("Due dates", due_header, [_due_row(plan, j) for _, j in due]),
        Section("Groups", ("group", "starts", "ends"), groups),
        Section("Changes", ("task", "change", "before", "now"), changes),
    )
    return [section for section in found if section.rows]


def _due_row(plan: Explanation, j: int) -> tuple[str, ...]:
    task, stated = plan.schedule[j], plan.instance.tasks[j].due
    assert task.due is not None
    margin = "none"
    if late := lateness(task.end, task.due):
        margin = f"{length_text(late, plan.instance)} LATE"
    elif early := lateness(task.due, task.end):
        margin = length_text(early, plan.instance)
    due = with_weekday(stated) if isinstance(stated, date) else when(plan, task.due, True)
    chance = [rate_text(plan.risk.due[task.task])] if plan.risk else []
    return label(task), due, end_text(plan, [task]), margin, *chance


def _change_rows(change: Change) -> Iterator[tuple[str, ...]]:
    def text(task: ScheduledTask | None, kind: str) -> str:
        parts = {"time": span_text(task), "people": staff_text(task)} if task else {}
        return parts.get(kind, ", ".join(filter(None, parts.values())))

    name = label(task) if (task := change.after or change.before) else change.task
    for kind in change.kinds:
        yield name, kind, text(change.before, kind), text(change.after, kind)


def remarks(plan: Explanation) -> Iterator[str]:
    """Sentences on its risk, what has changed, who holds the plan up, and what it assumes."""
    if plan.risk:
        yield from risk_remarks(plan, plan.risk)
    if plan.changes is not None:
        yield _changes_line(plan.changes)
    if plan.bottlenecks:
        yield f"Critical tasks wait for {and_list(plan.bottlenecks)}."
    if not (plan.order or plan.calendar):  # The paper's model, which researchers know.
        return
    cost_weight, duration_weight = plan.settings.objective_weights
    if plan.has_pay and cost_weight and duration_weight and "objective" not in plan.measures:
        price = f"{duration_weight / cost_weight:,.10g}"
        is_default = plan.settings.objective_weights == _default_weights(plan)
        advice = ", which is the default. Set your own with --delay-cost" if is_default else ""
        yield f"Each {time_unit_of(plan.instance)} of delay is priced at {price}{advice}."
    if tokens := list(_token_shares(plan)):
        yield (
            f"A small share covers a skill or completes a team: {and_list(tokens)}. The model "
            "counts that in full. With --levels 3, shares are at least half a day."
        )


def _default_weights(plan: Explanation) -> tuple[float, float]:
    return ModelSettings().on(plan.instance.model_copy(update={"settings": None})).objective_weights


def _changes_line(changes: tuple[Change, ...]) -> str:
    words = {
        "people": "with other people",
        "time": "at other times",
        "added": "new",
        "removed": "dropped",
    }
    numbers = {text: sum(kind in one.kinds for one in changes) for kind, text in words.items()}
    told = [f"{count(number, 'task')} {text}" for text, number in numbers.items() if number]
    return f"Against the earlier plan: {', '.join(told) or 'no change'}."


def _token_shares(plan: Explanation) -> Iterator[str]:
    people = {one.name: one for one in plan.instance.employees}
    teams = [team for team in plan.settings.teams_of(plan.instance) if team.factor < 1]
    for task, scheduled in zip(plan.instance.tasks, plan.schedule, strict=True):
        staff = {} if task.staff or not task.workload else scheduled.staff
        small = [n for n, x in staff.items() if x <= _TOKEN_SHARE and x < people[n].availability]
        held = {skill for name in staff if name not in small for skill in people[name].skills}
        for name in small:
            in_team = any(
                name in team.members and staff.keys() >= {*team.members}
                for team in teams
                if task.name in (team.tasks or (task.name,))
            )
            if in_team or {*task.skills}.intersection(people[name].skills) - held:
                yield f"{name} at {staff[name]:.0%} on {task.name}"
