"""What a model file costs: `python benchmarks/models.py [quality] [speed]`.

`examples/models/meetings.py` can also be said with a team for every pair, which is the yardstick.
"""

import argparse
import time
from functools import partial
from itertools import combinations
from statistics import fmean
from typing import Any

import scalar_pbil
from backlogs import REFERENCE
from common import INSTANCES, best_known, print_table, require_instances
from public_data import ROOT
from speed_kernel import NAMES, seconds_in_turns
from tspmp_core import Configuration, Instance, read_instance, solve
from tspmp_core.planning.solving import Runner

MEETINGS = ROOT / "examples" / "models" / "meetings.py"


def against_teams(project: Instance, **settings: Any) -> tuple[float, float]:
    """How far the file's objective is above that of the teams, and the file's seconds."""
    teams = [{"members": two, "factor": 1.05} for two in combinations(project.employee_names, 2)]
    yardstick = solve(project, teams=teams, **settings)
    solve(project, model=MEETINGS, evaluations=100, **settings)  # Compiling does not count.
    began = time.perf_counter()
    run = solve(project, model=MEETINGS, **settings)
    seconds = time.perf_counter() - began
    if not (run.score.feasible and yardstick.score.feasible):
        raise SystemExit(f"a plan for {project.name} is infeasible")
    return run.score.objective / yardstick.score.objective - 1, seconds


def quality() -> None:
    public = [INSTANCES / row["instance"] for row in best_known()]
    rows = []
    for title, paths, settings in (
        ("Backlogs, under `wait`", sorted(REFERENCE.glob("backlogs/*.json")), {"overwork": "wait"}),
        ("Public instances", public, {}),
    ):
        gaps, seconds = zip(
            *(against_teams(read_instance(p), **settings) for p in paths), strict=True
        )
        rows.append(
            [title, len(paths), f"{fmean(gaps):+.1%}", f"{max(gaps):+.1%}", f"{max(seconds):.0f} s"]
        )
    print_table(["`hybrid` with the file", "Projects", "Mean", "Worst", "Longest run"], rows)


def speed() -> None:
    rows = []
    for name in NAMES:
        path = INSTANCES / f"{name}.conf"
        runner = Runner(read_instance(path), Configuration.of("file", {"model": MEETINGS}))
        ours, plain = seconds_in_turns(
            [runner.run, partial(scalar_pbil.pbil, *scalar_pbil.read(path))]
        )
        rows.append([name, f"{plain / ours:.1f}×"])
    print_table(["PBIL with the file", "Speed, against the scalar yardstick without one"], rows)


if __name__ == "__main__":
    parts = {"speed": speed, "quality": quality}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    require_instances()
    for part in parser.parse_args().parts or parts:
        parts[part]()
