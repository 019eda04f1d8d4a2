"""What the dashboard costs: `python benchmarks/dashboard.py [--runs 1000000] [--pages 10]`.

It prints the table of docs/dashboard.md. Server, worker and dashboard are real and share this
machine, and the worker has every core. A page is a thread that asks as the page's script does.
"""

import argparse
import os
import statistics
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil

from common import TSPMP, print_table
from scale import campaign_file
from service import new_server, worker
from tspmp_core import read_campaign
from tspmp_worker import Client

PAUSE = 2
"""The seconds between a page's requests."""
TURN = 4
"""The seconds over which throughput is measured, with or without pages."""


class Dashboard:
    def __init__(self, url: str, pid: int) -> None:
        self._place, self._process = urlsplit(url).netloc, psutil.Process(pid)

    def get(self, path: str) -> str:
        connection = HTTPConnection(self._place)
        connection.request("GET", path)
        text = connection.getresponse().read().decode()
        connection.close()
        return text

    def seconds_to_open(self, name: str) -> list[float]:
        """Until the page has the campaign's status, its results, and its pictures."""
        began, times = time.perf_counter(), []
        for mark in ("Time left", "<table", 'src="picture'):
            while mark not in (page := self.get(f"/campaign?name={name}")):
                if "Could not be made" in page:
                    raise SystemExit(page)
                time.sleep(0.1)
            times.append(time.perf_counter() - began)
        return times

    def keep_open(self, name: str, pages: int, seconds: int) -> None:
        def watch(number: int) -> None:
            for turn in range(seconds // PAUSE):
                time.sleep(max(0, began + (turn + number / pages) * PAUSE - time.perf_counter()))
                self.get("/" if number % 2 else f"/campaign?name={name}")

        began = time.perf_counter()
        with ThreadPoolExecutor(max(pages, 1)) as threads:
            list(threads.map(watch, range(pages)))
        time.sleep(max(0, began + seconds - time.perf_counter()))

    def cpu_seconds(self) -> float:
        return sum(sum(one.cpu_times()[:2]) for one in [self._process, *self._process.children()])


@contextmanager
def dashboard() -> Iterator[Dashboard]:
    os.environ.pop("TSPMP_DASHBOARD_PASSWORD", None)
    command = [*TSPMP, "dashboard", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield Dashboard(process.stderr.readline().split()[-1], process.pid)
        finally:
            process.terminate()


def cost(client: Client, board: Dashboard, pages: int, pairs: int) -> tuple[str, str]:
    """Throughput with pages as a share of that without, and the dashboard's share of a core.

    Every other pair of turns begins with the pages, which cancels a steady drift.
    """
    ratios, cpu = [], board.cpu_seconds()
    for pair in range(pairs):
        rates = {}
        for open_pages in (0, pages) if pair % 2 else (pages, 0):
            began, done = time.perf_counter(), client.status("running").done
            board.keep_open("running", open_pages, TURN)
            runs = client.status("running").done - done
            rates[open_pages] = runs / (time.perf_counter() - began)
        ratios.append(rates[pages] / rates[0])
    error = statistics.stdev(ratios) / pairs**0.5
    share = (board.cpu_seconds() - cpu) / (pairs * TURN)
    return f"{statistics.geometric_mean(ratios):.0%} ± {error:.0%}", f"{share:.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1_000_000)
    parser.add_argument("--pages", type=int, default=10)
    parser.add_argument("--pairs", type=int, default=8, help="of turns; more give a smaller error")
    options = parser.parse_args()

    with (
        new_server() as (folder, _),
        Client() as client,
        worker(client, os.cpu_count() or 1),
        dashboard() as board,
    ):
        client.submit(read_campaign(campaign_file(folder, "large", options.runs, 3)))
        client.wait("large")
        status, results, pictures = board.seconds_to_open("large")
        client.submit(read_campaign(campaign_file(folder, "running", 1_000_000, 300)))
        board.seconds_to_open("running")
        ratio, cpu = cost(client, board, options.pages, options.pairs)
    rows = [
        [f"First opening of a campaign of {options.runs:,} runs: the status", f"{status:.2f} s"],
        ["Its results", f"{results:.1f} s"],
        ["Its pictures and report", f"{pictures:.1f} s"],
        [f"Throughput with {options.pages} pages open, against none", ratio],
        ["The dashboard's share of one core meanwhile", cpu],
    ]
    print_table(["", "Measured"], rows)


if __name__ == "__main__":
    main()
