"""The gap between the lower bound and the best plans, on the public instances."""

import argparse
import time
from collections.abc import Sequence
from statistics import fmean, median

from common import PUBLIC, best_known, print_table, require_instances
from tspmp_core import Instance, generate, lower_bound, read_instance, solve

SIZES = [(10, 5), (40, 20), (100, 50), (300, 50), (300, 150), (2_000, 500)]


def cpu_seconds(instance: Instance, effort: float) -> float:
    began = time.process_time()
    lower_bound(instance, effort=effort)
    return time.process_time() - began


def gaps(known: dict[str, str], seeds: int, effort: float) -> tuple[float, Sequence[float]]:
    """An instance's bound, and its gaps in percent."""
    instance = read_instance(PUBLIC[known["instance"]])
    bound = lower_bound(instance, effort=effort).value
    scores = [solve(instance, seed=seed).score for seed in range(seeds)]
    ours = [score.objective if score.feasible else float("inf") for score in scores]
    annealed = float(known["objective"])
    assert bound <= min(*ours, annealed + 5e-6), "a plan beats the bound"
    ratios = annealed / float(known["lp_bound"]), annealed / bound
    return bound, [
        100 * (ratio - 1) for ratio in (*ratios, median(ours) / bound, min(ours) / bound)
    ]


def gap_table(references: list[dict[str, str]], seeds: int, effort: float) -> None:
    found = {known["instance"]: gaps(known, seeds, effort) for known in references}
    rows = [
        [name.removesuffix(".conf"), f"{bound:.4f}", *(f"{gap:.2f}" for gap in percent)]
        for name, (bound, percent) in found.items()
    ]
    means = map(fmean, zip(*(percent for _, percent in found.values()), strict=True))
    head = ["Instance", "Bound", "Reference, over the plain LP", "Reference"]
    head += ["`hybrid`, median", f"`hybrid`, best of {seeds}"]
    print_table(head, [*rows, ["Mean", "", *(f"{mean:.2f}" for mean in means)]])


def time_table(effort: float) -> None:
    rows = [
        [f"{tasks:,} × {people}", f"{cpu_seconds(generate(tasks, people), effort):.2f}"]
        for tasks, people in SIZES
    ]
    print_table(["Tasks × employees", "CPU seconds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="runs of hybrid on each instance")
    parser.add_argument("--effort", type=float, default=1, help="of the bound")
    parser.add_argument("--instances", type=int, help="only the first so many")
    parser.add_argument("--held-out", action="store_true", help="the other nine instances")
    options = parser.parse_args()
    time_table(options.effort)
    require_instances()
    gap_table(best_known(options.held_out)[: options.instances], options.seeds, options.effort)


if __name__ == "__main__":
    main()
