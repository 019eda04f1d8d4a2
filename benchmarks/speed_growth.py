"""How the time and the memory of a PBIL run grow with the project."""

import tracemalloc
from itertools import product

from common import print_table
from speed_kernel import seconds_per_run
from tspmp_core import Configuration, generate
from tspmp_core.planning.compiling import compile_kernels
from tspmp_core.planning.solving import Runner


def growth() -> None:
    compile_kernels()
    rows = []
    for tasks, employees in product((30, 100, 300), (15, 50, 150)):
        instance = generate(tasks, employees)
        tracemalloc.start()  # Kernels allocate nothing, so it sees all of a run's memory.
        runner = Runner(instance, Configuration.of("default"))
        runner.run(0)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        normalised = Runner(instance, Configuration.of("normalised", {"overwork": "normalise"}))
        seconds, cells = seconds_per_run(runner.run, at_least=1), tasks * employees
        rows.append(
            [
                f"{tasks} × {employees}",
                f"{1000 * seconds:,.1f}",
                f"{1e9 * seconds / (cells * 64 * 300):.2f}",
                f"{memory / 1e6:.2f}",
                f"{memory / cells:,.0f}",
                f"{1000 * seconds_per_run(normalised.run, at_least=1):,.1f}",
            ]
        )
    head = ["Tasks × employees", "ms", "ns per cell and candidate", "MB", "bytes per cell"]
    print_table([*head, "ms under `normalise`"], rows)
