"""Risk and robust plans: `python benchmarks/risk.py [speed] [paper] [wait]`.

It prints the tables of docs/risk.md. Every share and mean is over 10,000 fresh scenarios.
"""

import argparse
import statistics
import time

from common import ROOT, print_table
from invented_backlogs import backlog, quarter
from tspmp_core import Problem, RunResult, explain, generate, read_instance, solve

SIZES = [(10, 5), (20, 10), (20, 15), (30, 5), (30, 15), (60, 20)]


def speed(_: argparse.Namespace) -> None:
    rows = []
    for name, project, rule in (
        ("The paper's model", generate(tasks=100, employees=15, seed=1), "penalise"),
        ("`normalise`", generate(tasks=100, employees=15, seed=1), "normalise"),
        ("A backlog under `wait`", backlog(100, 10, 1, False), "wait"),
        ("A quarter with dates", quarter(102, 11, 1), "wait"),
    ):
        run = solve(project, overwork=rule, uncertainty=0.3, evaluations=50_000)
        plan = explain(project, run.plan).with_risk()
        began = time.process_time()
        plan.with_risk()
        together, problem = time.process_time() - began, Problem(project, run.settings)
        began = time.process_time()
        for _ in range(100):
            problem.evaluate(run.plan)
        singly = 100 * (time.process_time() - began)
        rows.append([name, f"{together:.2f} s", f"{singly / together:,.0f}×"])
    print_table(["100 tasks", "10,000 scenarios", "Against `Problem.evaluate` in a loop"], rows)


def mean(runs: list[RunResult], measure: str) -> float:
    return statistics.mean(run.measures[measure] for run in runs)


def both(project, options, **model) -> tuple[list[RunResult], list[RunResult]]:
    """Ordinary and robust runs."""
    return tuple(
        [solve(project, model, seed=seed, scenarios=count) for seed in range(options.seeds)]
        for count in (None, options.scenarios)
    )


def paper(options: argparse.Namespace) -> None:
    rows = []
    for tasks, employees in SIZES:
        project = generate(tasks=tasks, employees=employees, seed=100 + tasks + employees)
        usual, robust = both(project, options, uncertainty=0.1)
        more = statistics.mean(
            b.score.objective / a.score.objective - 1 for a, b in zip(usual, robust, strict=True)
        )
        least = min(run.measures["feasible_share"] for run in robust)
        shares = f"{mean(usual, 'feasible_share'):.0%}", f"{least:.1%}"
        rows.append([f"{tasks} × {employees}", *shares, f"{more:+.1%}", f"{robust[0].seconds:.0f}"])
    head = "Tasks × people", "Ordinary plan holds", "Robust plan, at least", "Objective", "Seconds"
    print_table(head, rows)


def wait(options: argparse.Namespace) -> None:
    rows = []
    projects = map(read_instance, (ROOT / "benchmarks/reference/backlogs").glob("*.json"))
    for project in sorted(projects, key=lambda one: len(one.tasks)):
        usual, robust = both(project, options, uncertainty=0.3, overwork="wait")
        planned = statistics.mean(run.score.objective for run in usual)
        theirs, ours = (mean(runs, "mean_objective") for runs in (usual, robust))
        figures = f"{theirs / planned - 1:+.1%}", f"{1 - ours / theirs:.2%}"
        rows.append([project.name, *figures, f"{robust[0].seconds:.0f}"])
    head = "Backlog", "Ordinary plan's mean, over its estimate", "Robust plan's gain", "Seconds"
    print_table(head, rows)


def main() -> None:
    parts = {part.__name__: part for part in (speed, paper, wait)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--scenarios", type=int, default=64)
    options = parser.parse_args()
    for name in options.parts or parts:
        parts[name](options)


if __name__ == "__main__":
    main()
