"""One core against one core: our PBIL, the scalar yardstick, and pymoo's GA."""

import os
import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Collection
from functools import partial
from itertools import count
from pathlib import Path
from statistics import median
from typing import Any

import numba
import numpy as np
from numba.core.codegen import get_host_cpu_features

import scalar_pbil
from common import INSTANCES, print_table
from tspmp_core import Configuration, Instance, Problem, explain, read_instance, solve
from tspmp_core.evaluator.lanes import store
from tspmp_core.evaluator.vector import scoring
from tspmp_core.planning.solving import Runner
from tspmp_core.solvers.pbil import distribution

NAMES = ["inst10-5-10-5", "inst30-15-10-5"]
EVALUATIONS = 64 * 300
"""Those of a PBIL run."""
SETTINGS: dict[str, dict[str, Any]] = {
    "PBIL": {},
    "PBIL with a team": {"teams": [{"members": ["e1", "e2"], "factor": 0.5}]},
    "PBIL, `unskilled = allow`": {"unskilled": "allow"},
    "PBIL, `overwork = normalise`": {"overwork": "normalise"},
    "`ga`, as many evaluations": {"algorithm": "ga", "evaluations": EVALUATIONS},
    "`ea`, as many evaluations": {"algorithm": "ea", "evaluations": EVALUATIONS},
}
ROUNDS = 7


def seconds_per_run(run: Callable[[int], object], at_least: float = 0.3) -> float:
    """In processor time, which other programs disturb less than they do the clock."""
    began = time.process_time()
    for runs in count(1):
        run(runs)
        if (spent := time.process_time() - began) >= at_least:
            break
    return spent / runs


def seconds_in_turns(runs: Collection[Callable[[int], object]]) -> list[float]:
    """The median time of each. Taking turns lets a slow spell of the machine hit all alike."""
    for run in runs:
        run(0)
    rounds = [[seconds_per_run(run) for run in runs] for _ in range(ROUNDS)]
    return [*map(median, zip(*rounds, strict=True))]


def against_others() -> None:
    from pymoo_ga import run_ga

    columns = []
    for name in NAMES:
        path = INSTANCES / f"{name}.conf"
        instance = read_instance(path)
        runs = {"Yardstick": partial(scalar_pbil.pbil, *scalar_pbil.read(path))} | {
            label: Runner(instance, Configuration.of(label, settings)).run
            for label, settings in SETTINGS.items()
        }
        times = seconds_in_turns(runs.values())
        times.append(seconds_per_run(partial(run_ga, Problem(instance)), at_least=5))
        columns += [[f"{1000 * t:,.2f}" for t in times], [f"{times[0] / t:.3g}×" for t in times]]
    head = ["", *(title for name in NAMES for title in (f"`{name}`, ms", "speed"))]
    print_table(head, list(zip([*runs, "pymoo's GA"], *columns, strict=True)))


def under_each_rule() -> None:
    plain = read_instance(INSTANCES / f"{NAMES[1]}.conf")

    def changed(first: dict[str, float], every: dict[str, int]) -> Instance:
        data = plain.model_dump(mode="json")
        data["employees"][0] |= first
        return Instance.parse(data | {"tasks": [task | every for task in data["tasks"]]})

    cases = {
        "The default model": (plain, "penalise"),
        "A part-timer and `max_people`": (
            changed({"availability": 0.5}, {"max_people": 4}),
            "penalise",
        ),
        "`speed` and `min_people`": (changed({"speed": 1.3}, {"min_people": 2}), "penalise"),
        "`normalise`": (plain, "normalise"),
        "`wait`": (plain, "wait"),
    }
    runs: list[Callable[[int], object]] = []
    for project, rule in cases.values():
        problem = (runner := Runner(project, Configuration.of("c", {"overwork": rule}))).problem
        allowed = problem.arrays.allowed
        plans = np.random.default_rng(0).integers(
            11, size=(EVALUATIONS, *allowed.shape), dtype="u1"
        )
        plans *= allowed
        plan = explain(project, solve(project, "pbil", overwork=rule, uncertainty=0.2).plan)
        runs += [runner.run, partial(_score, problem, plans), partial(plan.with_risk, EVALUATIONS)]
    times = np.reshape(seconds_in_turns(runs), (-1, 3))
    ratios = np.column_stack([times[:, :2] / times[0, :2], times[:, 2] / times[:, 0]])
    head = ["", "PBIL", "`score_many`", "A scenario, against a plan of PBIL"]
    print_table(
        head, [[name, *(f"{x:.2f}×" for x in row)] for name, row in zip(cases, ratios, strict=True)]
    )


def _score(problem: Problem, plans: Any, _: int) -> None:
    problem.score_many(plans)


def with_avx2() -> None:
    """`against_others` again, with all kernels and the yardstick compiled for AVX2 at most."""
    if "+avx512f" not in get_host_cpu_features().split(","):
        print("Skipped AVX2, as this processor has nothing wider.\n")
        return
    print("Compiled for AVX2:\n", flush=True)
    target = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, Path(__file__).with_name("speed.py"), "kernel"]
    subprocess.run(command, env=os.environ | target, check=True)


def vector_instructions() -> None:
    """Count the arithmetic in the machine code of the two halves of an iteration."""

    def sample(model: Any, plans: Any) -> None:
        distribution.sample(model, plans)

    def score(arrays: Any, block: Any, method: Any) -> None:
        store(block.size, 0, scoring.score(arrays, block, method)[0])

    instance = read_instance(INSTANCES / f"{NAMES[1]}.conf")
    problem = Problem(instance)
    arrays = problem.arrays
    block, method = scoring.prepare(instance, problem.settings, arrays)
    calls = {
        sample: (distribution.new_distribution(arrays), block.plans),
        score: (arrays, block, method),
    }
    rows = []
    for function, arguments in calls.items():
        compiled = numba.njit(function)
        compiled(*arguments)
        code = compiled.inspect_asm(compiled.signatures[0])
        packed = r"^\s+v?(?:p(?:add|sub|and|max|srl)\w*|(?:add|sub|mul|div|max|min)pd)\s.*%(.mm)"
        found = Counter(re.findall(packed, code, re.MULTILINE))
        scalar = len(re.findall(r"^\s+v?(?:add|sub|mul|div|max|min)sd\s", code, re.MULTILINE))
        rows.append([f"`{function.__name__}`", found["zmm"], found["ymm"], found["xmm"], scalar])
    print_table(["x86 arithmetic instructions", "512-bit", "256", "128", "scalar float"], rows)
