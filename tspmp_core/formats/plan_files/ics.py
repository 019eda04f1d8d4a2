"""A plan with dates as an iCalendar file: an event of whole days for each task."""

import hashlib
from datetime import UTC, datetime, timedelta
from pathlib import Path

import icalendar

from tspmp_core.evaluator.explanation import Explanation, ScheduledTask
from tspmp_core.formats.plan_files.briefing import staff_text
from tspmp_core.formats.plan_files.outline import label
from tspmp_core.formats.plan_files.words import when
from tspmp_core.formats.text.output import replacing
from tspmp_core.model.timing import length_text
from tspmp_core.version import __version__


def write_ics(plan: Explanation, path: Path) -> None:
    """A task keeps its event's UID from plan to plan, so importing again updates it."""
    calendar, now = icalendar.Calendar(), datetime.now(UTC).replace(microsecond=0)
    calendar.add("version", "2.0")
    calendar.add("prodid", f"-//tspmp//{__version__}//EN")
    calendar.add("x-wr-calname", plan.instance.name)
    for task in plan.schedule:
        assert task.start_date
        assert task.end_date
        key = hashlib.sha256(f"{plan.instance.name}\n{task.task}".encode()).hexdigest()[:32]
        event, people = icalendar.Event(), ", ".join(task.staff)
        event.add("uid", f"{key}@tspmp")
        event.add("dtstamp", now)
        event.add("dtstart", task.start_date)
        event.add("dtend", task.end_date + timedelta(1))  # The first day after it.
        event.add("summary", f"{label(task)} ({people})" if people else label(task))
        event.add("description", _description(plan, task))
        event.add("transp", "TRANSPARENT")  # It does not block anybody's meetings.
        if task.group:
            event.add("categories", [task.group])
        calendar.add_component(event)
    with replacing(path) as temporary:
        temporary.write_bytes(calendar.to_ical())


def _description(plan: Explanation, task: ScheduledTask) -> str:
    facts = {
        "People": staff_text(task),
        "Group": task.group,
        "Due": task.due is not None and task.due >= 0 and when(plan, task.due, True),
        "Paused": ", ".join(f"{when(plan, a)} to {when(plan, b, True)}" for a, b in task.pauses),
        "Slack": task.slack is not None and length_text(task.slack, plan.instance),
        "Problems": " ".join(one.message for one in plan.violations if task.task in one.tasks),
    }
    return "\n".join(f"{title}: {fact}" for title, fact in facts.items() if fact)
