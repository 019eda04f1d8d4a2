"""Measure the service at scale: `python benchmarks/scale.py [--runs 100000 1000000]`.

Each size gets a new embedded server. Commands run as real processes, so their times include
start-up. The tables are those of docs/operations.md.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import tomli_w

from common import PUBLIC, TSPMP, print_table
from public_data import ROOT
from service import new_server, worker
from tspmp_core import read_campaign
from tspmp_worker import Client

INSTANCE = PUBLIC.get("inst10-5-10-5.conf", ROOT / "examples" / "project.toml")
CONFIGURATIONS = 5


def command(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of a command."""
    began = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([*TSPMP, *map(str, arguments)], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"tspmp {arguments[0]} exited with {process.returncode}.")
    return time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def campaign_file(folder: Path, name: str, runs: int, iterations: int) -> Path:
    configurations = [
        {"name": f"c{n}", "iterations": iterations, "learning_rate": 0.1 + n / 100}
        for n in range(CONFIGURATIONS)
    ]
    text = {"name": name, "instances": [str(INSTANCE.resolve())], "seeds": runs // CONFIGURATIONS}
    path = folder / f"{name}.toml"
    path.write_text(tomli_w.dumps(text | {"configurations": configurations}), encoding="utf-8")
    return path


def at_size(runs: int) -> dict[str, str]:
    """One column of the first table."""
    with new_server() as (folder, server), Client() as client:
        client.campaigns()
        empty = server.info("memory")["used_memory"]
        measured = {"`submit`": command("submit", campaign_file(folder, "scale", runs, 3))}
        work_seconds, _ = command("run", folder / "scale.toml")
        per_run = (server.info("memory")["used_memory"] - empty) / runs
        measured["`status`"] = sorted(command("status", "scale") for _ in range(5))[2]
        measured["`results`"] = command("results", "scale")
        for form in ("jsonl", "csv", "parquet"):
            measured[f"`export`, {form}"] = command("export", "scale", "--format", form)
        measured["`backup`"] = command("backup", "scale", "-o", folder / "backup")
        measured["`delete`"] = command("delete", "scale", "--yes")
        measured["`restore`"] = command("restore", folder / "backup")
        slowest = max((entry["duration"] for entry in server.slowlog_get(-1)), default=0)
    return {
        **{what: f"{seconds:.2f} s, {mb:.0f} MB" for what, (seconds, mb) in measured.items()},
        "`run`, 3 iterations a job": f"{work_seconds:.1f} s",
        "Server memory a run": f"{per_run:.0f} bytes",
        "Slowest server command": f"{slowest / 1e3:.0f} ms" if slowest else "< 1 ms",
    }


def throughput(runs: int, workers: int) -> float:
    """Runs a second at the default settings."""
    with new_server() as (folder, _), Client() as client, ExitStack() as running:
        campaign = read_campaign(campaign_file(folder, "rate", runs, 300))
        for _ in range(workers):
            running.enter_context(worker(client))
        began = time.perf_counter()
        client.submit(campaign)
        client.wait("rate")
        return runs / (time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--rate-runs", type=int, default=40_000, help="for one worker against two")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    print(f"Instance: {INSTANCE.name}\n")
    columns = [at_size(runs) for runs in options.runs]
    rows = [[what, *(column[what] for column in columns)] for what in columns[0]]
    print_table(["", *(f"{runs:,} runs" for runs in options.runs)], rows)

    pairs = [[throughput(options.rate_runs, n) for n in (1, 2)] for _ in range(options.repeats)]
    one, two = (statistics.median(pair[n] for pair in pairs) for n in (0, 1))
    print(
        f"\nOne worker: {one:,.0f} runs/s. Two: {two:,.0f} runs/s, {two / one:.2f} times as many."
    )


if __name__ == "__main__":
    main()
