"""A plan as its author drew it in a project tool, where no task waits for its people."""

from collections.abc import Mapping

import numpy as np

from tspmp_core.evaluator.explanation import Explanation, explained
from tspmp_core.evaluator.problem import Problem
from tspmp_core.evaluator.violations import overloads
from tspmp_core.model.instance import Instance
from tspmp_core.model.plan import DrawnTask
from tspmp_core.model.settings import ModelSettings

_A_WAIT = {"workload": 0.0, "skills": (), "max_people": 0, "min_people": 1, "staff": None}


def explain_as_drawn(
    instance: Instance, drawn: Mapping[str, DrawnTask], settings: ModelSettings | None = None
) -> Explanation:
    """The instance's rules hold the drawn dates, so it is laid out with no limit on anybody's day.

    A task without named people is a wait of its drawn length.
    """
    tasks = [
        task if one.staff else task.model_copy(update=_A_WAIT | {"min_duration": one.length})
        for task in instance.tasks
        for one in [drawn[task.name]]
    ]
    project = instance.model_copy(update={"tasks": tuple(tasks)})
    problem = Problem(project, settings)
    problem.scratch.capacity[:] = np.iinfo(np.int64).max // 2
    crews = [drawn[name].staff for name in project.task_names]
    shares = [[crew.get(name, 0.0) for crew in crews] for name in project.employee_names]
    plan = explained(problem, shares, [t.name for t in project.with_sorted_tasks().tasks])
    if found := tuple(overloads(problem, plan.periods)):
        above = np.array([one.loads for one in plan.periods]) - problem.arrays.availability
        overwork = float(above.clip(0).sum(axis=1) @ [one.end - one.start for one in plan.periods])
        rules, score = problem.arrays.rules, plan.score
        value = (
            1 / score.fitness + rules.penalty * score.feasible + rules.overwork_weight * overwork
        )
        score = score.model_copy(
            update={"overwork": overwork, "feasible": False, "fitness": 1 / value}
        )
        plan = plan.model_copy(update={"score": score, "violations": found + plan.violations})
    return plan.with_dates(project.calendar) if project.calendar else plan
