"""How the time and the memory of a PBIL run grow with the project."""

import tracemalloc
from itertools import product

from common import print_table
from speed_kernel import seconds_in_turns
from tspmp_core import Configuration, Instance, generate
from tspmp_core.planning.solving import Runner


def _megabytes(instance: Instance) -> float:
    tracemalloc.start()  # Kernels allocate nothing, so it sees all of a run's memory.
    Runner(instance, Configuration.of("default")).run(0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth() -> None:
    sizes = list(product((30, 100, 300), (15, 150)))
    projects = [generate(*size) for size in sizes]
    rules = [Configuration.of(rule, {"overwork": rule}) for rule in ("penalise", "normalise")]
    times = seconds_in_turns([Runner(one, rule).run for one in projects for rule in rules])
    first = times[0] / (sizes[0][0] * sizes[0][1])
    rows = [
        [
            f"{tasks} × {employees}",
            f"{plain / (tasks * employees) / first:.1f}×",
            f"{_megabytes(project):.2f}",
            f"{normalised / plain:.1f}×",
        ]
        for (tasks, employees), project, plain, normalised in zip(
            sizes, projects, times[::2], times[1::2], strict=True
        )
    ]
    head = ["Tasks × employees", "Time per cell, against the first row", "MB"]
    print_table([*head, "Time under `normalise`"], rows)
