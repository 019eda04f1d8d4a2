"""Every solver on the public instances, run as a tspmp campaign, and hybrid on large projects."""

import argparse
import json
import subprocess
import time
import tomllib
from collections import defaultdict
from collections.abc import Iterable
from math import inf
from pathlib import Path
from statistics import fmean, median
from typing import Any

import tomli_w

from common import PUBLIC, TSPMP, best_known, print_table, private_home, require_instances, timed
from tspmp_core import generate, solve

Runs = dict[str, dict[str, list[dict[str, Any]]]]
"""The exported runs by configuration and instance."""

SIZES = [(40, 20), (100, 50), (300, 150)]


def run_campaign(seeds: int | None, names: Iterable[str]) -> Runs:
    campaign = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
    campaign["instances"] = [str(PUBLIC[f"{name}.conf"]) for name in names]
    campaign["seeds"] = seeds or campaign["seeds"]
    runs: Runs = defaultdict(lambda: defaultdict(list))
    with private_home() as folder:
        (folder / "solvers.toml").write_text(tomli_w.dumps(campaign))
        timed("run", folder / "solvers.toml")
        export = [*TSPMP, "export", campaign["name"], "--format", "jsonl"]
        for line in subprocess.check_output(export, text=True).splitlines():
            run = json.loads(line)
            runs[run["configuration"]][run["instance"]].append(run)
    return runs


def excesses(runs: list[dict[str, Any]], reference: float) -> list[float]:
    """Each objective's percentage above `reference`: infinite for an infeasible run."""
    return [100 * (run["objective"] / reference - 1) if run["feasible"] else inf for run in runs]


def percent(value: float) -> str:
    return f"{value:+z.2f}" if value < inf else "–"


def summary_table(runs: Runs, known: dict[str, float]) -> None:
    rows = []
    for configuration, groups in runs.items():
        every = [run for group in groups.values() for run in group]
        medians = [median(excesses(group, known[name])) for name, group in groups.items()]
        solved = [value for value in medians if value < inf]
        seconds = [run["seconds"] for run in every]
        rows.append(
            [
                configuration,
                f"{sum(run['feasible'] for run in every)} of {len(every)}",
                len(solved),
                *(percent(measure(solved or [inf])) for measure in (fmean, max)),
                *(f"{measure(seconds):.3f}" for measure in (fmean, max)),
            ]
        )
    head = ["Configuration", "Feasible runs", "Instances solved", "Mean %", "Worst %"]
    print_table([*head, "Mean seconds", "Most seconds"], rows)


def instance_table(runs: Runs, known: dict[str, float]) -> None:
    rows = [
        [
            name,
            f"{known[name]:.4f}",
            percent(min(excesses(default, known[name]))),
            *(percent(median(excesses(groups[name], known[name]))) for groups in runs.values()),
        ]
        for name, default in runs["hybrid"].items()
    ]
    print_table(["Instance", "Reference", "hybrid, best run", *runs], rows)


def size_table(sizes: list[tuple[int, int]]) -> None:
    rows = []
    for tasks, employees in sizes:
        instance = generate(tasks, employees)
        first = solve(instance, evaluations=1).score
        began = time.process_time()
        run = solve(instance)
        seconds = time.process_time() - began
        scores = (f"{s.objective:.3f}" if s.feasible else "infeasible" for s in (first, run.score))
        rows.append([f"{tasks} × {employees}", *scores, f"{run.evaluations:,}", f"{seconds:.1f}"])
    print_table(["Tasks × employees", "Routed", "Annealed", "Evaluations", "CPU seconds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, help="instead of the campaign's")
    parser.add_argument("--instances", type=int, help="only the first so many, and sizes likewise")
    parser.add_argument("--held-out", action="store_true", help="the other nine instances")
    options = parser.parse_args()
    size_table(SIZES[: options.instances])
    require_instances()
    rows = best_known(options.held_out)[: options.instances]
    known = {row["instance"].removesuffix(".conf"): float(row["objective"]) for row in rows}
    runs = run_campaign(options.seeds, known)
    summary_table(runs, known)
    instance_table(runs, known)


if __name__ == "__main__":
    main()
