"""The hypervolume of nsga2, of epsilon and of pymoo's NSGA-II at equal evaluations.

    nice python benchmarks/fronts.py [--seeds N] [--speed]

The hypervolumes do not depend on the machine. `--speed` gives the times instead, as ratios.
"""

import argparse
import statistics
import sys
from pathlib import Path
from typing import Any

import moocore
from scipy.stats import mannwhitneyu

from common import PUBLIC, print_table, require_instances
from tspmp_core import Configuration, Instance, read_instance
from tspmp_core.planning.solving import Outcome, Runner, warm_up
from tspmp_core.stats.fronts import reference_point

EVALUATIONS = 19_200
LONG_SEEDS = 3
"""The runs with ten times as many evaluations."""
CASES = [  # nsga2's operators were chosen on other instances.
    ("inst10-5-10-7", "penalise"),
    ("inst20-10-10-7", "penalise"),
    ("inst30-5-10-7", "penalise"),
    ("inst30-15-10-7", "penalise"),
    ("inst10-10-10-7", "normalise"),
    ("inst30-10-10-7", "normalise"),
    ("inst20-5-10-7", "wait"),
]
PYMOO = str(Path(__file__).with_name("pymoo_nsga2.py"))


def runs(instance: Instance, seeds: int, **settings: Any) -> list[Outcome]:
    defaults = {"evaluations": EVALUATIONS, "keep_front": True}
    configuration = Configuration.of("fronts", defaults | settings)
    warm_up(configuration.algorithm, configuration.model.overwork)
    runner = Runner(instance, configuration)
    return [runner.run(seed) for seed in range(seeds)]


def shares(instance: Instance, outcomes: list[Outcome]) -> list[float]:
    """Each run's hypervolume, in per cent of the area below the reference point."""
    duration, cost = reference = reference_point(instance)
    fronts = ([plan[:2] for plan in one.front or ()] for one in outcomes)
    areas = (moocore.hypervolume(front, ref=reference) if front else 0.0 for front in fronts)
    return [100 * area / (duration * cost) for area in areas]


def quality(seeds: int) -> None:
    rows = []
    for name, overwork in CASES:
        instance = read_instance(PUBLIC[f"{name}.conf"])
        ours, theirs, epsilon = (
            shares(instance, runs(instance, seeds, overwork=overwork, algorithm=one))
            for one in ("nsga2", PYMOO, "epsilon")
        )
        more = {"overwork": overwork, "evaluations": 10 * EVALUATIONS}
        longer = [
            shares(instance, runs(instance, LONG_SEEDS, algorithm=one, **more))
            for one in ("nsga2", "epsilon")
        ]
        cells = [f"{statistics.mean(one):.2f}" for one in (ours, theirs, epsilon, *longer)]
        p = mannwhitneyu(ours, theirs).pvalue
        chance = f"{p:.3f}" if p >= 0.001 else "< 0.001"
        rows.append([name, f"`{overwork}`", *cells[:2], chance, *cells[2:]])
        print(*rows[-1], file=sys.stderr)
    head = ["Instance", "Rule", "`nsga2`", "pymoo", "p", "`epsilon`"]
    print_table([*head, "`nsga2`, 10×", "`epsilon`, 10×"], rows)


def speed(seeds: int) -> None:
    rows = []
    for name, overwork in CASES:
        instance = read_instance(PUBLIC[f"{name}.conf"])
        ours, theirs, epsilon, plain = (
            min(run.seconds for run in runs(instance, count, overwork=overwork, **settings))
            for count, settings in [
                (seeds, {"algorithm": "nsga2"}),
                (1, {"algorithm": PYMOO}),
                (seeds, {"algorithm": "epsilon"}),
                (seeds, {"algorithm": "nsga2", "keep_front": False}),
            ]
        )
        ratios = (f"{one:.2f}" for one in (theirs / ours, epsilon / ours, ours / plain))
        rows.append([name, f"`{overwork}`", f"{1e3 * ours:.0f}", *ratios])
    head = ["Instance", "Rule", "`nsga2`, ms", "pymoo ÷ `nsga2`", "`epsilon` ÷ `nsga2`"]
    print_table([*head, "With ÷ without `keep_front`"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--speed", action="store_true")
    arguments = parser.parse_args()
    require_instances()
    (speed if arguments.speed else quality)(arguments.seeds)
