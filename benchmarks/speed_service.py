"""The whole service against the bare kernel, and how long commands keep a person waiting."""

import multiprocessing
import os
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from common import INSTANCES, TSPMP, paper_study, print_table, private_home, timed
from tspmp_core import Campaign, Configuration, read_instance
from tspmp_core.planning.solving import Runner
from tspmp_worker import Client

PAPER = INSTANCES / "inst10-5-10-5.conf"
RUNS = 5_000
QUEUE_ROUNDS = 13
"""Many short turns even out the machine's changes of pace."""
ROUNDS = 5


def through_the_queue() -> None:
    cores, instance, baseline = os.cpu_count() or 1, read_instance(PAPER), Configuration.of("c")
    runner = Runner(instance, baseline)
    runner.run(0)
    with private_home(), Client() as client:

        def queued(name: str, runs: int = RUNS) -> float:
            began = time.perf_counter()
            client.submit(
                Campaign(name=name, instances=[instance], configurations=[baseline], seeds=runs)
            )
            assert client.wait(name, timeout=600).done == runs
            return time.perf_counter() - began

        worker = subprocess.Popen([*TSPMP, "worker", "--concurrency", str(cores)])
        try:
            queued("warm-up", 500)
            rounds = [(_bare(runner, cores), queued(f"round-{n}")) for n in range(QUEUE_ROUNDS)]
        finally:
            worker.terminate()
            worker.wait()
    bare, service = map(median, zip(*rounds, strict=True))
    shares = [alone / queue for alone, queue in rounds]
    share = f"{median(shares):.0%} ({min(shares):.0%} to {max(shares):.0%})"
    print_table(
        [f"{RUNS:,} runs on {cores} cores", "seconds", "runs/s", "throughput"],
        [
            ["Bare kernel", f"{bare:.2f}", f"{RUNS / bare:,.0f}", "100%"],
            ["Celery, from `submit` to the end", f"{service:.2f}", f"{RUNS / service:,.0f}", share],
        ],
    )


def _bare(runner: Runner, cores: int) -> float:
    """The seconds for forked processes that keep nothing. Each takes 50 seeds at a time."""
    context = multiprocessing.get_context("fork")
    taken = context.Value("q", 0)

    def work() -> None:
        while True:
            with taken.get_lock():
                first, taken.value = taken.value, taken.value + 50
            if first >= RUNS:
                return
            for seed in range(first, first + 50):
                runner.run(seed)

    processes = [context.Process(target=work) for _ in range(cores)]
    began = time.perf_counter()
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    return time.perf_counter() - began


def commands() -> None:
    def repeated(measure: Callable[[], float], rounds: int = ROUNDS) -> str:
        return f"{median(measure() for _ in range(rounds)):.2f}"

    def study(compiled: bool) -> float:
        with private_home() as folder:
            return timed("run", paper_study(folder), **({} if compiled else _no_cache(folder)))

    def first(*words: object) -> float:
        with private_home() as folder:
            return timed(*words, **_no_cache(folder))

    timed("compile")
    with private_home() as folder:
        timed("run", paper_study(folder))
        rows = [
            ["`--help`", repeated(lambda: timed("--help"))],
            ["`status`", repeated(lambda: timed("status", "paper-study"))],
            ["`results`", repeated(lambda: timed("results", "paper-study"))],
        ]
    rows += [
        ["`run`, the paper's 100 jobs, nothing running before", repeated(lambda: study(True))],
        ["The same at first use, compiling", repeated(lambda: study(False), 1)],
        [
            "`solve` on the paper's instance, with its bound",
            repeated(lambda: timed("solve", PAPER)),
        ],
        ["The same at first use, compiling", repeated(partial(first, "solve", PAPER), 1)],
        ["`compile`, of everything", repeated(partial(first, "compile"), 1)],
    ]
    print_table(["Command", "seconds"], rows)


def _no_cache(folder: Path) -> dict[str, str]:
    return {"NUMBA_CACHE_DIR": str(folder / "kernels")}
