from tspmp_core import Employee, Instance, Task
from tspmp_core.instances.overview import overview


def test_the_critical_path_has_the_most_work_not_the_most_tasks():
    found = overview(
        Instance(
            employees=[
                Employee(name="Ana", salary=1, skills=["code", "law"]),
                Employee(name="Ben", salary=1, skills=["code"]),
                Employee(name="Chen", salary=1, skills=["art"]),
            ],
            tasks=[
                Task(name="end", workload=0, skills=["law"], after=["b", "long"]),
                Task(name="a", workload=2, skills=["code"]),
                Task(name="b", workload=2, skills=["code"], after=["a"]),
                Task(name="long", workload=5, skills=["code"]),
            ],
        )
    )
    assert (found.critical_path, found.critical_workload, found.workload) == (("long", "end"), 5, 9)
    assert (found.tasks, found.employees, found.skills, found.arcs) == (4, 3, 3, 3)
    assert found.sole_holders == {"law": "Ana"}
    assert (found.unused_skills, found.unusable_employees) == (("art",), ("Chen",))
