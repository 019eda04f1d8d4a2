"""Small GanttProject and Microsoft Project XML files, with one element on each line."""

from xml.sax.saxutils import escape, quoteattr

from support.files import save
from tspmp_core import read_instance

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def node(tag, *children, **attributes):
    """An element as GanttProject writes it. `_` in a key stands for `-`."""
    pairs = (f" {k.replace('_', '-')}={quoteattr(str(v))}" for k, v in attributes.items())
    start = f"<{tag}{''.join(pairs)}"
    return "\n".join([f"{start}>", *children, f"</{tag}>"]) if children else f"{start}/>"


def gan_task(id, name, duration=1, *children, **attributes):
    return node("task", *children, id=id, name=name, duration=duration, **attributes)


def depend(later, type=2, **attributes):
    return node("depend", id=later, type=type, **attributes)


def gan_person(id, name, function="Default:0", rate=None, *children):
    rates = [] if rate is None else [node("rate", name="standard", value=rate)]
    return node("resource", *rates, *children, id=id, name=name, function=function)


def allocation(task, person, load=100.0, function="Default:0"):
    return node("allocation", task_id=task, resource_id=person, load=load, function=function)


def gan(tasks, people=None, allocations=(), *more):
    people = [gan_person(0, "Ana")] if people is None else people
    parts = node("tasks", *tasks), node("resources", *people), node("allocations", *allocations)
    return DECLARATION + node("project", *parts, *more, name="Shop", version="3.3")


def record(tag, *children, **fields):
    """An element as Microsoft Project writes it. A field that is None is left out."""
    lines = [f"<{k}>{escape(str(v))}</{k}>" for k, v in fields.items() if v is not None]
    return node(tag, *lines, *children)


def hours(number):
    return None if number is None else f"PT{number}H0M0S"


def task(uid, name, duration=8, *children, work=0, level=1, **fields):
    sizes = {"Duration": hours(duration), "Work": hours(work)}
    fields = {"UID": uid, "ID": uid, "Name": name, "OutlineLevel": level} | sizes | fields
    return record("Task", *children, **fields)


def link(earlier, type=1, **fields):
    return record("PredecessorLink", PredecessorUID=earlier, Type=type, **fields)


def resource(uid, name, *children, **fields):
    return record(
        "Resource", *children, **{"UID": uid, "ID": uid, "Name": name, "Type": 1} | fields
    )


def assignment(task, resource, units=1, work=None):
    return record("Assignment", TaskUID=task, ResourceUID=resource, Units=units, Work=hours(work))


def mspdi(tasks, resources=None, assignments=(), *more, **fields):
    resources = [resource(1, "Ana")] if resources is None else resources
    parts = node("Tasks", *tasks), node("Resources", *resources), node("Assignments", *assignments)
    text = record("Project", *more, *parts, **fields)
    return DECLARATION + text.replace(">", ' xmlns="http://schemas.microsoft.com/project">', 1)


def read(folder, text, people=None):
    """The instance in `text`. `people` is the content of a CSV file."""
    path = save(folder / ("shop.xml" if "<Project" in text else "shop.gan"), text)
    table = people and save(folder / "people.csv", people)
    return read_instance(path, solvable=True, people=table)


def column(entries, key):
    """One field of an instance's tasks or employees, by their names."""
    return {entry.name: getattr(entry, key) for entry in entries}


def who_can(instance):
    """For each task, the holders of each of its skills."""
    return {
        task.name: [
            {employee.name for employee in instance.employees if skill in employee.skills}
            for skill in task.skills
        ]
        for task in instance.tasks
    }


def line_of(text, part):
    return f"line {text[: text.index(part)].count(chr(10)) + 1}:"


def days_off(first, last):
    period = record("TimePeriod", FromDate=f"{first}T00:00:00", ToDate=f"{last}T23:59:00")
    return record("Exceptions", record("Exception", period, DayWorking=0))


FULL_GAN = gan(
    [
        gan_task(
            1,
            "Design",
            5,
            depend(4),
            gan_task(2, "Sketch", 2, depend(3), complete=100),
            gan_task(3, "Review", 3, depend(6, 1, difference=2), complete=50, start="2030-01-09"),
        ),
        gan_task(
            4,
            "Build",
            9,
            gan_task(5, "Code", 6, depend(6), start="2030-01-14"),
            gan_task(6, "Review", 3, depend(7), thirdDate="2030-02-01", thirdDate_constraint=1),
        ),
        gan_task(7, "Launch", 0, meeting="true"),
        gan_task(8, "Manual", 4, start="2030-01-21"),
    ],
    [gan_person(0, "Ana", "0", 400), gan_person(1, "Ben", "0", 300), gan_person(2, "Cy")],
    [allocation(3, 2), allocation(5, 0), allocation(5, 2, 50), allocation(6, 1, function="1")],
    node("vacations", node("vacation", start="2030-01-14", end="2030-01-19", resourceid=1)),
    node("calendars", node("date", year=2030, month=1, date=1, type="HOLIDAY")),
    node("roles", node("role", id=0, name="Developer"), node("role", id=1, name="Tester")),
)
FULL_MSPDI = mspdi(
    [
        task(0, "Shop", 96, level=0, Summary=1),
        task(1, "Design", 40, Summary=1, OutlineNumber=1),
        task(2, "Sketch", 16, level=2, PercentComplete=100),
        task(3, "Review", 24, link(2), work=24, level=2, PercentComplete=50, EffortDriven=0),
        task(4, "Code", 48, link(1), work=72, ConstraintType=4, ConstraintDate="2030-01-14T08:00"),
        task(5, "Port", 8, link(4, 3, LinkLag=4800, LagFormat=7), Active=0),
        task(6, "Launch", 0, link(5), Milestone=1),
        task(7, "Manual", None, Start="2030-01-21T08:00:00", Finish="2030-01-24T17:00:00"),
    ],
    [
        resource(1, "Ana", StandardRate=50, Group="Developer", MaxUnits=0.8, CalendarUID=2),
        resource(2, "Testers", StandardRate=40, MaxUnits=1.5),
        resource(3, "Paper", Type=0),
    ],
    [assignment(3, 2, 1, 24), assignment(4, 1, 0.5, 24), assignment(4, 2, 1, 48), assignment(7, 3)],
    node(
        "Calendars",
        record("Calendar", days_off("2030-01-01", "2030-01-01"), UID=1),
        record("Calendar", days_off("2030-01-14", "2030-01-18"), UID=2, BaseCalendarUID=1),
    ),
    MinutesPerDay=480,
    CalendarUID=1,
)
