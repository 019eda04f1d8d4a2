"""Small runs whose results no later release may change.

`tests/core/solvers/fixtures/released-0.1.0.json` is what this script printed with the source of
release 0.1.0 first on the path. Never record it again from newer code:

    PYTHONPATH=<a checkout of 0.1.0> python -P tests/support/released.py
"""

import hashlib
import json
from importlib.metadata import version

from tspmp_core import ModelSettings, __version__, front, generate, lower_bound, solve

BUDGETS = {"pbil": 1_500, "hybrid": 3_000, "ga": 400, "ea": 400, "random": 100}
SCORE = "feasible objective fitness duration cost overwork undt reqsk notwork overdue overspend"
PROJECTS = {
    "tiny": generate(3, 2, seed=1),
    "plain": generate(10, 5, seed=2),
    "teams": generate(14, 7, seed=3, teams=6),
    # Wide enough that PBIL finds overwork by the sweep line, not by pairs of tasks.
    "wide": generate(130, 9, seed=4, teams=2, arc_density=0.5),
}
SOME_TASKS = [
    {"members": ["e1", "e2"], "factor": 0.5, "tasks": ["k1", "k3"]},
    {"members": ["e2"], "factor": 1.25},
]
WEIGHTS = {"cost_weight": 1e-4, "duration_weight": 2.0, "penalty": 7.0, "overwork_weight": 3.0}


def models(instance):
    """Model settings by name, with limits near what a good plan of `instance` takes."""
    work = round(sum(task.workload for task in instance.tasks))
    deadline, budget = 2.0 * work / len(instance.employees), 9_900.0 * work
    return {
        "default": {},
        "normalise": {"overwork": "normalise"},
        "allow-best": {"unskilled": "allow", "combine": "best", "levels": 21},
        "worst": {"combine": "worst", "levels": 3},
        "some-tasks": {"teams": SOME_TASKS, "levels": 101},
        "weights": {**WEIGHTS, "undt_weight": 2.0, "reqsk_weight": 5.0, "levels": 2},
        "deadline": {"deadline": deadline},
        "budget": {"budget": budget},
        "normalise-limits": {"overwork": "normalise", "deadline": deadline, "budget": budget},
        "normalise-allow": {"overwork": "normalise", "unskilled": "allow", "combine": "worst"},
    }


def cases(*projects):
    for project in projects or PROJECTS:
        for name, model in models(PROJECTS[project]).items():
            yield f"{project} {name}", PROJECTS[project], model


def digest(*runs):
    """Of the plans, scores, evaluations and curves, to the last bit."""
    facts = [
        [run.dedication, [getattr(run.score, key) for key in SCORE.split()], run.evaluations]
        + [list(point) for point in run.curve]
        for run in runs
    ]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


def runs(algorithm):
    own = {"pbil": {"population": 100, "mutation_shift": 0.3}, "ga": {"population": 9}}
    found = {}
    for seed, (name, instance, model) in enumerate(cases()):
        settings = {"evaluations": BUDGETS[algorithm], **model}
        if seed % 3 == 0:
            settings |= own.get(algorithm, {})
        found[name] = digest(solve(instance, algorithm, seed=seed, **settings))
    if algorithm == "hybrid":  # Enough for several first plans, and for perturbing them.
        for name, instance, model in cases("plain"):
            found[f"{name} long"] = digest(solve(instance, evaluations=45_000, **model))
    return found


def fronts():
    return {
        name: digest(*front(instance, 5, evaluations=1_500, **model))
        for name, instance, model in cases("teams")
    }


def bounds():
    found = {}
    for name, instance, model in cases("tiny", "plain", "teams"):
        bound = lower_bound(instance, ModelSettings(**model), effort=0.03)
        found[name] = [bound.value, bound.any_plan, bound.infeasible]
    return found


if __name__ == "__main__":
    made_with = {"tspmp": __version__, "highspy": version("highspy")}
    recorded = {algorithm: runs(algorithm) for algorithm in BUDGETS}
    recorded |= {"front": fronts(), "lower_bound": bounds()}
    print(json.dumps({"made_with": made_with, **recorded}, indent=1))
