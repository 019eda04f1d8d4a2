"""Reading a project from the text of its tables, and looking at its tasks."""

from support.files import save
from tspmp_core import read_instance

PEOPLE = "Name,Salary\nMira,50\nOren,60\n"


def read(folder, tasks, employees=PEOPLE, **others):
    for name, text in {"tasks": tasks, "employees": employees, **others}.items():
        if text is not None:
            save(folder / f"{name}.csv", text)
    return read_instance(folder, solvable=True)


def work(instance):
    """Each task's workload, followed by its predecessors."""
    return {task.name: (task.workload, *task.earlier_tasks) for task in instance.tasks}


def skills(entries):
    return {entry.name: list(entry.skills) for entry in entries}


def salaries(instance):
    return [employee.salary for employee in instance.employees]
