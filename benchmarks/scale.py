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
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import redis
import tomli_w

from common import PUBLIC, TSPMP, print_table, private_home
from public_data import ROOT
from tspmp_core import read_campaign
from tspmp_worker import Client
from tspmp_worker.server.embedded import EmbeddedServer
from tspmp_worker.store.connection import open_redis

INSTANCE = PUBLIC.get("inst10-5-10-5.conf", ROOT / "examples" / "project.toml")
CONFIGURATIONS = 5


@contextmanager
def new_server() -> Iterator[tuple[Path, redis.Redis]]:
    """A scratch folder, and a connection to its server, which logs commands of 1 ms or more."""
    with (
        private_home() as folder,
        closing(EmbeddedServer()) as server,
        open_redis(server.address) as connection,
    ):
        server.start_on_demand()
        connection.config_set("slowlog-log-slower-than", 1_000)
        connection.config_set("slowlog-max-len", 100_000)
        yield folder, connection
        connection.shutdown(nosave=True)


@contextmanager
def worker(client: Client) -> Iterator[None]:
    """A worker of one process, once it is ready."""
    process = subprocess.Popen([*TSPMP, "worker", "--concurrency", "1"], stderr=subprocess.DEVNULL)
    try:
        while process.pid not in [one.pid for one in client.workers()]:
            if process.poll() is not None:
                sys.exit("The worker did not start.")
            time.sleep(0.05)
        yield
    finally:
        process.terminate()
        process.wait()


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


def server_seconds(server: redis.Redis) -> float:
    used = server.info("cpu")
    return float(used["used_cpu_sys"] + used["used_cpu_user"])


def throughput(runs: int, workers: int) -> tuple[float, float]:
    """Runs a second at the default settings, and the share of a core that the server used."""
    with new_server() as (folder, server), Client() as client, ExitStack() as running:
        campaign = read_campaign(campaign_file(folder, "rate", runs, 300))
        for _ in range(workers):
            running.enter_context(worker(client))
        began, used = time.perf_counter(), server_seconds(server)
        client.submit(campaign)
        client.wait("rate")
        seconds = time.perf_counter() - began
        return runs / seconds, (server_seconds(server) - used) / seconds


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
    one, two = (statistics.median(pair[n][0] for pair in pairs) for n in (0, 1))
    load = statistics.median(pair[1][1] for pair in pairs) / 2
    print(
        f"\nOne worker: {one:,.0f} runs/s. Two: {two:,.0f} runs/s, {two / one:.2f} times as many."
    )
    print(f"The server spends {load:.2%} of a core on each busy worker core,")
    print(f"so half of its core feeds about {0.5 / load:,.0f} worker cores.")


if __name__ == "__main__":
    main()
