"""How a plan stands to the one that its author drew."""

from collections.abc import Mapping

from tspmp_core import Explanation
from tspmp_core.errors import listing
from tspmp_core.formats.plan_files.briefing import end_text
from tspmp_core.formats.plan_files.words import with_weekday
from tspmp_core.model.instance import Instance
from tspmp_core.model.plan import DrawnTask
from tspmp_core.model.timing import length_text
from tspmp_core.text import and_list, count


def unstaffed(drawn: Explanation, project: Instance) -> list[str]:
    """The tasks with work for which the file names no people."""
    pairs = zip(project.tasks, drawn.schedule, strict=True)
    return [task.name for task, scheduled in pairs if task.workload and not scheduled.staff]


def other_dates(drawn: Explanation, tasks: Mapping[str, DrawnTask]) -> str:
    """A sentence, if the drawn crews do not end on the day that the file shows."""
    shown = max((task.last_day for task in tasks.values() if task.last_day), default=None)
    days = (one.end_date for one in drawn.schedule if one.end_date and one.end > one.start)
    if not shown or (found := max(days, default=shown)) == shown:
        return ""
    return (
        f"In the file, the work ends on {with_weekday(shown)}. By the start, the progress, "
        f"the leave and the rules that were read, its crews end it on {with_weekday(found)}."
    )


def why_the_end_moved(plan: Explanation, drawn: Explanation) -> str:
    """A sentence on the two ends."""
    later = plan.score.duration - drawn.score.duration
    if abs(later) <= 1e-6 * drawn.score.duration:
        return "It ends as the drawn plan does."
    lead = f"It ends {length_text(abs(later), plan.instance)} {'later' if later > 0 else 'sooner'}"
    lead += f" than the drawn plan ({end_text(drawn)})"
    if later < 0:
        return f"{lead}, as other people or more people do some of the work."
    causes = []
    overloads = (
        one.employee for one in drawn.violations if one.rule == "overwork" and one.employee
    )
    if people := list(dict.fromkeys(overloads)):
        causes.append(f"overloads {listing(people, 5)}")
    if tasks := unstaffed(drawn, plan.instance):
        causes.append(f"names nobody for {count(len(tasks), 'task')}")
    if any(one.rule != "overwork" for one in drawn.violations):
        causes.append("breaks other rules")
    if causes:
        return f"{lead}, which {and_list(causes)}."
    is_better = plan.score.objective < drawn.score.objective
    return (
        f"{lead}, and costs less." if is_better else f"{lead}: this search did not find that one."
    )
