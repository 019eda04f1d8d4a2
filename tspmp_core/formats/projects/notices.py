"""Telling the user what was assumed of a project tool's file, and what was lost."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from tspmp_core.errors import listing, notify
from tspmp_core.formats.imports.breakdown import Breakdown, notify_changes
from tspmp_core.formats.imports.conversion import changes_of
from tspmp_core.formats.imports.dates import date_notes
from tspmp_core.formats.imports.record import Activity
from tspmp_core.formats.imports.staffing import Staff
from tspmp_core.formats.projects.project_file import ProjectFile
from tspmp_core.formats.tables.people import People
from tspmp_core.model.instance import Instance
from tspmp_core.text import count

_MOST_NAMED = 5


def notify_reading(
    project: ProjectFile,
    breakdown: Breakdown,
    staff: Staff,
    instance: Instance,
    table: People | None,
    placed: Sequence[str],
    path: Path,
) -> None:
    """Give one notice of the assumptions, and one of what the model cannot express."""
    activities = project.activities
    people = count(len(instance.employees), "person", "people")
    size = f"{count(len(instance.tasks), 'task')} and {people}"
    assumptions = [
        *_progress_notes(project, breakdown, instance),
        *_task_notes(activities, breakdown, instance),
        *date_notes(placed, project.calendar, instance),
        *_people_notes(instance, staff, table),
    ]
    notify("\n  ".join([f"{path}: read as {size}, in days.", *assumptions]))
    changes = [*changes_of(activities, breakdown), *staff.changes, *project.changes]
    notify_changes(path, changes)


def _progress_notes(
    project: ProjectFile, breakdown: Breakdown, instance: Instance
) -> Iterator[str]:
    activities, own = project.activities, project.calendar
    if finished := [a.name for a in activities if not a.remaining and not a.omission]:
        yield f"Finished, so left out: {listing(finished, _MOST_NAMED)}."
    if begun := [activities[j].name for j in breakdown.leaves if activities[j].remaining < 1]:
        yield f"Under way, so the rest is planned with its people: {listing(begun, _MOST_NAMED)}."
    if (finished or begun) and own and instance.calendar == own:
        yield f"The plan starts on the file's first day, {own.start}. Give --start for another."


def _task_notes(
    activities: Sequence[Activity], breakdown: Breakdown, instance: Instance
) -> Iterator[str]:
    leaves = [activities[leaf] for leaf in breakdown.leaves]
    if number := sum(leaf.work is None and leaf.duration > 0 for leaf in leaves):
        yield (
            f"Without effort ({count(number, 'task')}), the workload is the duration times the "
            "people assigned, or one, and max_people is their number."
        )
    if any(
        task.skills and not leaf.skills for leaf, task in zip(leaves, instance.tasks, strict=True)
    ):
        free = sum(task.workload > 0 and not task.skills for task in instance.tasks)
        yield "Assignments and roles became skills, which say who can do a task."
        if free:
            yield (
                f"That leaves {free:,} open to anyone. With --unassigned wait, they take nobody."
            )


def _people_notes(instance: Instance, staff: Staff, table: People | None) -> Iterator[str]:
    if absent := staff.absent():
        yield (
            f"Not in --people: {listing(absent, _MOST_NAMED)}. Their tasks go to those with the "
            "same role, else to the others assigned, else to anyone."
        )
    unpaid = [employee.name for employee in instance.employees if not employee.salary]
    if len(unpaid) == len(instance.employees):
        yield "There are no pay rates, so the plan is for duration alone."
    elif unpaid:
        yield f"Without a pay rate, so counted as free: {listing(unpaid, _MOST_NAMED)}."
    if table and not table.time_unit and any(employee.salary for employee in table.employees):
        yield "The rates of --people name no unit, so they are taken as pay per day."
