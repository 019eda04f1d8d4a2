"""Measure `tspmp tune`: how busy it keeps workers, and what it finds beside a grid.

    python benchmarks/tune.py busy   # Needs an otherwise idle machine.
    python benchmarks/tune.py grid   # Does not depend on the clock.

`--scale 0.1` tries either at a tenth of the size.
"""

import argparse
import itertools
import os
import time

import numpy as np
import psutil
from scipy.stats import rankdata

from common import print_table
from service import new_server, worker
from tspmp_core import Campaign, Configuration, generate
from tspmp_core.tuning.definition import Tuning
from tspmp_worker import Client

PROCESSES = min(os.cpu_count() or 1, 8)
RATES = {
    "learning_rate": {"low": 0.01, "high": 0.5, "log": True},
    "mutation_rate": {"low": 0.0, "high": 0.3},
}
GRID = {
    "learning_rate": [0.01, 0.027, 0.07, 0.19, 0.5],
    "mutation_rate": [0.0, 0.075, 0.15, 0.225, 0.3],
    "population": [16, 32, 64, 128],
}
SPACE = RATES | {"population": GRID["population"]}
GRID_SEEDS, JUDGING_SEEDS, REPEATS = 5, 20, 8


def projects(sizes, first_seed):
    return [generate(tasks, 5, seed=first_seed + n) for n, tasks in enumerate(sizes)]


def worker_seconds(client):
    """The processor time of the pool's processes so far."""
    pool = psutil.Process(client.workers()[0].pid).children()
    return sum(sum(process.cpu_times()[:2]) for process in pool)


def busy(client, scale):
    """Shares of the time of all cores: the pool's, the part of it that solves, and the tuner's."""
    instances, unseen = projects([10] * 6, 0), projects([10] * 3, 100)
    rows = []
    for evaluations, runs in (
        (1_000, 100),
        (7_000, 5_000),
        (7_000, 20_000),
        (50_000, 3_000),
        (10**6, 300),
    ):
        name, runs = f"{evaluations}-{runs}", max(int(runs * scale), 20)
        fixed = {"evaluations": evaluations}
        tuning = Tuning.of(name, instances, RATES, runs, defaults=fixed, test_instances=unseen)
        began, own, theirs = time.perf_counter(), time.process_time(), worker_seconds(client)
        client.tune(tuning, 0)
        wall, own = time.perf_counter() - began, time.process_time() - own
        theirs = worker_seconds(client) - theirs
        seconds = [run.seconds for run in client.runs(name)]
        plain = Campaign(
            name=f"plain-{name}",
            instances=instances,
            configurations=[Configuration.of("plain", fixed)],
            seeds=max(len(seconds) // len(instances) // 2, 1),
        )
        began = time.perf_counter()
        client.submit(plain)
        client.wait(plain.name)
        plain_wall = time.perf_counter() - began
        solving = sum(group.runs["seconds"].sum() for group in client.study(plain.name).groups)
        rows.append(
            [
                f"{np.mean(seconds) * 1000:.1f} ms",
                f"{len(seconds):,}",
                f"{wall:.1f} s",
                f"{theirs / wall / PROCESSES:.0%}",
                f"{sum(seconds) / wall / PROCESSES:.0%}",
                f"{own / wall / PROCESSES:.1%}",
                f"{solving / plain_wall / PROCESSES:.0%}",
            ]
        )
    head = ["A run", "Runs", "Time", "Workers busy", "Solving", "Tuner", "Solving in a campaign"]
    print_table(head, rows[1:])  # The first has loaded the libraries and the kernels.


def scores(client, name, instances, settings, seeds):
    """`[setting, instance, seed]` objectives, with infinity for infeasible runs."""
    configurations = [Configuration.of(str(n), one) for n, one in enumerate(settings)]
    client.submit(
        Campaign(name=name, instances=instances, configurations=configurations, seeds=seeds)
    )
    client.wait(name)
    runs = np.array([group.runs for group in client.study(name).groups])
    table = np.where(runs["feasible"], runs["objective"], np.inf)
    return table.reshape(len(instances), len(settings), -1).swapaxes(0, 1)


def grid(client, scale):
    """A grid's best against a tuning with a fifth of its runs, on instances that neither saw."""
    sizes = [10, 12, 14, 16, 18]
    unseen = projects(sizes * 2, 1_000)
    points = [dict(zip(GRID, one, strict=True)) for one in itertools.product(*GRID.values())]
    runs = len(points) * len(sizes) * GRID_SEEDS
    for rule in ("penalise", "normalise"):
        fixed, winners = {"overwork": rule, "evaluations": 5_000}, [{}]
        for repeat in range(max(round(REPEATS * scale), 1)):
            name, instances = f"{rule}-{repeat}", projects(sizes, 10 * repeat)
            settings = [[fixed, point] for point in points]
            table = scores(client, f"grid-{name}", instances, settings, GRID_SEEDS)
            winners.append(points[rankdata(table, axis=0).mean(axis=(1, 2)).argmin()])
            tuning = Tuning.of(
                name,
                instances,
                SPACE,
                runs // 5,
                defaults=fixed,
                test_instances=unseen[:1],
                test_seeds=1,
                seed=repeat,
            )
            winners.append(client.tune(tuning, 0).best)
        table = scores(client, rule, unseen, [[fixed, one] for one in winners], JUDGING_SEEDS)
        rows = [
            [label, *judged(table, rows)]
            for label, rows in (
                ("The defaults", slice(1)),
                (f"The grid's best, in {runs:,} runs", slice(1, None, 2)),
                (f"Tuned, in {runs // 5:,} runs", slice(2, None, 2)),
            )
        ]
        print_table([rule, "Feasible", "Mean gap", "Mean rank", "Each repeat's rank"], rows)


def judged(table, rows):
    """The gap is to the best run on the instance. Ranks are among all winners and the defaults."""
    gaps = table / table.min(axis=(0, 2), keepdims=True) - 1
    ranks = rankdata(table, axis=0).mean(axis=(1, 2))[rows]
    return [
        f"{np.isfinite(table[rows]).mean():.0%}",
        f"{np.mean(gaps[rows]):.3%}".replace("inf%", "–"),
        f"{ranks.mean():.1f}",
        ", ".join(f"{rank:.1f}" for rank in ranks),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["busy", "grid"])
    parser.add_argument("--scale", type=float, default=1)
    arguments = parser.parse_args()
    with new_server(), Client() as client, worker(client, PROCESSES):
        {"busy": busy, "grid": grid}[arguments.what](client, arguments.scale)


if __name__ == "__main__":
    main()
