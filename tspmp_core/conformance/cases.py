"""The projects and model settings that an algorithm is tried on."""

from typing import Any, NamedTuple

from tspmp_core.instances.generator import generate
from tspmp_core.model.instance import Employee, Instance, Task
from tspmp_core.text import count


class Case(NamedTuple):
    """A project, and the model's settings that are not at their defaults."""

    instance: Instance
    model: dict[str, Any]

    def __str__(self) -> str:
        tasks, employees = len(self.instance.tasks), len(self.instance.employees)
        size = f"{count(tasks, 'task')} × {count(employees, 'employee')}"
        work = "" if any(task.workload for task in self.instance.tasks) else " without work"
        return ", ".join([size + work, *(f"{key} = {self.model[key]!r}" for key in self.model)])


def cases() -> list[Case]:
    """The most usual first. No search runs out of things to try on that one."""
    alone = Employee(name="e1", salary=10_000)
    return [
        Case(generate(12, 6, seed=0), {}),
        Case(generate(9, 4, seed=1, teams=3), {"overwork": "normalise"}),
        Case(generate(5, 5, seed=2, teams=1), {"unskilled": "allow", "deadline": 40}),
        Case(generate(7, 3, seed=3, teams=3), {"levels": 21, "combine": "worst", "budget": 8e5}),
        Case(generate(4, 5, seed=4, arc_density=0), {"levels": 4, "cost_weight": 0.01}),
        Case(generate(6, 2, seed=5), {"levels": 2, "overwork": "normalise", "penalty": 1}),
        Case(_with_limits(generate(8, 4, seed=8)), {"overwork": "wait"}),
        Case(generate(3, 1, seed=6), {}),
        Case(generate(1, 4, seed=7), {}),
        Case(Instance(employees=(alone,), tasks=(Task(name="k1", workload=0),)), {}),
    ]


def _with_limits(instance: Instance) -> Instance:
    """Its first employee works part-time, and its first task takes at most three people."""
    (employee, *others), (task, *later) = instance.employees, instance.tasks
    return instance.model_copy(
        update={
            "employees": (employee.model_copy(update={"availability": 0.5}), *others),
            "tasks": (task.model_copy(update={"max_people": 3}), *later),
        }
    )
