"""`hybrid` on published optima: `python benchmarks/published.py [imopse] [shops] [--cp-sat]`.

It prints the first tables of docs/solvers.md. CP-SAT gets twice our processor time: the same time
on the clock, on two cores.
"""

import argparse
import csv
import statistics
import time

from backlogs import cp_sat
from common import print_table
from job_shops import read_shop
from public_data import ROOT, shared_data
from tspmp_core import lower_bound, read_instance, solve

SECONDS = 5
PUBLISHED = shared_data() / "published"


def imopse(with_rival: bool) -> None:
    folders = ROOT / "instances", PUBLISHED / "imopse"
    if not (paths := next(filter(None, (sorted(one.glob("*.def")) for one in folders)), None)):
        print("Skipped iMOPSE: run `tspmp fetch --imopse`.\n")
        return
    ours, theirs, times = [], [], []
    for project in map(read_instance, paths):
        run, began = solve(project), time.process_time()
        bound = lower_bound(project, objective=run.score.objective)
        times.append((run.seconds, time.process_time() - began))
        ours.append(bound.gap(run.score.objective))
        if with_rival:
            theirs.append(bound.gap(cp_sat(project, 2 * run.seconds) or float("inf")))
    rows = [
        [
            name,
            f"{gaps.count(0)} of {len(gaps)}",
            f"{statistics.median(gaps):.1%}",
            f"{max(gaps):.1%}",
        ]
        for name, gaps in (("`hybrid`", ours), ("CP-SAT", theirs))
        if gaps
    ]
    print_table(["iMOPSE", "Optimal", "Above the bound, median", "At worst"], rows)
    searching, proving = map(max, zip(*times, strict=True))
    print(f"A run takes at most {searching:.1f} s, and its proof {proving:.2f} s.\n")


def shops(with_rival: bool) -> None:
    folder = PUBLISHED / "job-shop"
    if not (folder / "best-known.csv").exists():
        print(f"Skipped the job shops: {folder} lacks best-known.csv.\n")
        return
    with (folder / "best-known.csv").open() as file:
        known = {row["instance"]: int(row["best_known"]) for row in csv.DictReader(file)}
    rows, gaps = [], []
    for name, best in known.items():
        project = read_shop(folder / f"{name}.txt")
        found = [solve(project, own).score.objective for own in ({}, {"time_limit": SECONDS})]
        found += [cp_sat(project, 2 * SECONDS) or float("inf")] if with_rival else []
        gaps.append([value / best - 1 for value in found])
        rows.append([name, len(project.tasks), best, *(f"{gap:z.1%}" for gap in gaps[-1])])
    rows.append(
        ["Mean", "", "", *(f"{statistics.mean(one):.2%}" for one in zip(*gaps, strict=True))]
    )
    head = ["Job shop", "Tasks", "Best known", "Default budget", f"`time_limit = {SECONDS}`"]
    print_table([*head, "CP-SAT"] if with_rival else head, rows)


def main() -> None:
    parts = {part.__name__: part for part in (imopse, shops)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--cp-sat", action="store_true", help="also run OR-Tools")
    options = parser.parse_args()
    for name in options.parts or parts:
        parts[name](options.cp_sat)


if __name__ == "__main__":
    main()
