"""A project with teams that imitate a model's factors, on which the fast search can run.

The logarithm of a task's factor is taken to be a constant of the task, plus a term for each person
on it, plus one for each pair. Those terms follow from the factors of crews of one, two and three.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tspmp_core import limits
from tspmp_core.evaluator.arrays import Floats
from tspmp_core.evaluator.problem import Problem
from tspmp_core.model.team import Team
from tspmp_core.solvers.hybrid.settings import without_model

_MOST_PEOPLE = 50
"""The pairs of more would be more teams than a project may have."""


def stand_in(problem: Problem) -> Problem | None:
    """None if the model has no factors, or the project has too many people or teams."""
    instance, settings = problem.instance, without_model(problem.settings)
    people, own = range(len(instance.employees)), settings.teams_of(instance)
    pairs = list(combinations(people, 2))
    too_many = len(people) > _MOST_PEOPLE or len(own) + len(pairs) + len(people) > limits.TEAMS
    if too_many or not (problem.model and problem.model.code.factors):
        return None
    triples = [(i, i + 1, i + 2) for i in people[:-2]]
    crews = [*((i,) for i in people), *pairs, *triples]
    logs = {crew: _log_factors(problem, crew) for crew in crews}
    constants = [
        logs[crew] - sum(map(logs.__getitem__, combinations(crew, 2))) + sum(logs[i,] for i in crew)
        for crew in triples
    ]
    constant = np.mean(constants or [logs[i,] for i in people], axis=0)
    terms: dict[tuple[int, ...], Floats] = {(i,): logs[i,] - constant for i in people}
    terms |= {(i, k): logs[i, k] - logs[i,] - logs[k,] + constant for i, k in pairs}
    teams = (
        Team(members=tuple(instance.employee_names[i] for i in crew), factor=factor)
        for crew, term in terms.items()
        if (factor := _factor(term.mean())) != 1
    )
    tasks = (
        task.model_copy(update={"workload": task.workload * _factor(term)})
        for task, term in zip(instance.tasks, constant, strict=True)
    )
    return Problem(
        instance.model_copy(update={"tasks": tuple(tasks)}),
        settings.model_copy(update={"teams": (*own, *teams), "combine": "product"}),
    )


def _log_factors(problem: Problem, crew: Sequence[int]) -> Floats:
    """`[task]`, in the plan that has this crew on every task."""
    assert problem.model
    shares = np.zeros((1, *problem.arrays.allowed.shape))
    shares[..., crew] = problem.arrays.availability[list(crew)]
    factors = problem.model.factors(shares)
    assert factors is not None
    return np.log(factors[:, 0])


def _factor(term: float) -> float:
    """To few digits, so that every machine gets the same."""
    return float(f"{np.exp(np.clip(term, -13, 13)):.4g}")
