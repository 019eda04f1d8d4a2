"""`hybrid` under `wait` on backlogs: `python benchmarks/backlogs.py [--dated] [--cp-sat]`.

It prints the tables of docs/solvers.md. Those in `reference/` have reference values, and
the others are invented here. Times are processor time. CP-SAT gets ten times that of one run.
"""

import argparse
import csv
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

from common import print_table
from invented_backlogs import backlog, quarter
from tspmp_core import Instance, ModelSettings, evaluate, lower_bound, read_instance, solve
from tspmp_core.model import graph
from tspmp_core.solvers.hybrid.settings import FORWARD_SCORER, WINDOW_SCORER

REFERENCE = Path(__file__).parent / "reference"
WAIT = ModelSettings(overwork="wait")
SWITCHED_OFF = {
    "windows": [],
    "forward": [WINDOW_SCORER],
    "evaluator": [WINDOW_SCORER, FORWARD_SCORER],
}
INVENTED = [
    (40, 6, 101, False),
    (150, 12, 102, True),
    (1000, 50, 103, False),
    (1000, 50, 104, True),
]
INVENTED_QUARTERS = [(60, 9, 201), (96, 11, 202), (180, 16, 203), (1002, 50, 204)]


def cp_sat(project: Instance, seconds: float) -> float | None:
    """Our evaluator's objective of CP-SAT's plan. OR-Tools and HiGHS cannot share a process."""
    script = [sys.executable, str(Path(__file__).with_name("cp_sat.py")), str(seconds)]
    printed = subprocess.check_output(script, input=project.model_dump_json(), text=True)
    if (plan := json.loads(printed)) is None:
        return None
    order = graph.topological_order(project.predecessors(), plan["times"])
    score = evaluate(project, plan["dedication"], WAIT, [project.task_names[j] for j in order])
    assert score.feasible
    return score.objective


def row(project: Instance, reference: float | None, seeds: int, rival: bool) -> list[str]:
    began = time.process_time()
    runs = [solve(project, WAIT, seed=seed) for seed in range(seeds)]
    seconds = (time.process_time() - began) / seeds
    assert all(run.score.feasible for run in runs)
    ours = statistics.median(run.score.objective for run in runs)
    theirs = cp_sat(project, 10 * seconds) if rival else None
    return [
        project.name,
        f"{ours:.4f}",
        f"{seconds:.1f}",
        f"{ours / reference - 1:+.2%}" if reference else "",
        f"{ours / lower_bound(project, WAIT).value - 1:.1%}",
        f"{theirs / ours - 1:+.1%}" if theirs else "no plan" * rival,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scorer", choices=SWITCHED_OFF, default="windows", help="of the moves")
    parser.add_argument("--dated", action="store_true", help="quarters with the calendar's rules")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--cp-sat", action="store_true", help="also run OR-Tools")
    options = parser.parse_args()
    for declaration in SWITCHED_OFF[
        options.scorer
    ]:  # As if every project had a rule that it lacks.
        declaration.rules -= {"task.workload"}
    folder, column = ("dated", "cp_sat") if options.dated else ("backlogs", "objective")
    with (REFERENCE / folder / "reference.csv").open() as file:
        cases = [
            (read_instance(REFERENCE / folder / one["instance"]), float(one[column]), options.seeds)
            for one in csv.DictReader(file)
        ]
    solve(cases[0][0], WAIT, evaluations=100)
    make, sizes = (quarter, INVENTED_QUARTERS) if options.dated else (backlog, INVENTED)
    invented = [(make(*one), None, 1 if one[0] > 500 else options.seeds) for one in sizes]
    columns = ["Project", "Objective", "Seconds", "Against the reference", "Gap", "CP-SAT"]
    print_table(columns, [row(*case, options.cp_sat) for case in cases + invented])


if __name__ == "__main__":
    main()
