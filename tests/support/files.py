"""One small project in each format, and ways to look at what a reader says."""

import openpyxl
import pytest

from tspmp_core import Employee, InputError, Instance, Task, Team

PROJECT = Instance(
    employees=[
        Employee(name="Ana", salary=6200, skills=["design", "backend"]),
        Employee(name="Ben", salary=5400.5, skills=["backend"]),
    ],
    tasks=[
        Task(name="plan", workload=2, skills=["design"]),
        Task(name="build", workload=4.5, skills=["backend", "design"], after=["plan"]),
        Task(name="ship", workload=1, after=["plan", "build"]),
    ],
    teams=[Team(members=["Ana", "Ben"], factor=0.8, tasks=["build"])],
)

CONF = """\
employee.number=2
employee.0.salary=6200
employee.0.skill.number=2
employee.0.skill.0=0
employee.0.skill.1=1
employee.1.salary=5400.5
employee.1.skill.number=1
employee.1.skill.0=1
skill.number=2
task.number=3
task.0.cost=2
task.0.skill.number=1
task.0.skill.0=0
task.1.cost=4.5
task.1.skill.number=2
task.1.skill.0=1
task.1.skill.1=0
task.2.cost=1
task.2.skill.number=0
graph.arc.number=3
graph.arc.0=0 1
graph.arc.1=0 2
graph.arc.2=1 2
teamefficiency.number=1
teamefficiency.0.employees=0 1
teamefficiency.0.factor=0.8
teamefficiency.0.tasks=1
"""

TOML = """\
[[employees]]
name = "Ana"
salary = 6200
skills = ["design", "backend"]
[[employees]]
name = "Ben"
salary = 5400.5
skills = ["backend"]
[[tasks]]
name = "plan"
workload = 2
skills = ["design"]
[[tasks]]
name = "build"
workload = 4.5
skills = ["backend", "design"]
after = ["plan"]
[[tasks]]
name = "ship"
workload = 1
after = [
    "plan",
    "build",
]
[[teams]]
members = ["Ana", "Ben"]
factor = 0.8
tasks = ["build"]
"""

TABLES = {
    "tasks": "Task,Workload,Skills,After\nplan,2,design,\nbuild,4.5,backend; design,plan\n"
    "ship,1,,plan; build\n",
    "employees": "Employee,Salary,Skills\nAna,6200,design; backend\nBen,5400.5,backend\n",
    "teams": "Members,Factor,Tasks\nAna; Ben,0.8,build\n",
}


def save(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def edited(text, old, new):
    assert old in text
    return text.replace(old, new)


def csv_folder(folder, encoding="utf-8", **tables):
    for name, text in (TABLES | tables).items():
        if text is not None:
            save(folder / f"{name}.csv", text, encoding)
    return folder


def sheets():
    """The project as rows for `workbook`, with its numbers stored as text."""
    return {key: [line.split(",") for line in text.splitlines()] for key, text in TABLES.items()}


def workbook(path, contents, adjust=None):
    """A workbook written by openpyxl, which shares no code with our writer or our reader."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in contents.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if adjust:
        adjust(book)
    book.save(path)
    return path


def faults(read, *arguments, **options):
    """Every message of the `InputError` that `read` must raise."""
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    return [str(diagnostic) for diagnostic in caught.value.diagnostics]


def assert_fault(messages, *parts):
    assert any(all(part in message for part in parts) for message in messages), messages


def content(instance):
    return instance.employees, instance.without_labels().tasks, instance.teams
