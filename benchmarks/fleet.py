"""How well many workers are used: `python benchmarks/fleet.py [CASE ...]`.

Jobs sleep, so that a small machine can hold hundreds of processes. Workers and server are real.
Throughput is given as a share of the ideal: all sleeping divided evenly, with nothing else to do.
"""

import argparse
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from common import print_table
from service import new_server, worker
from slow_link import slow_link
from tspmp_core import Campaign, Configuration, generate
from tspmp_worker import Client
from tspmp_worker.store.connection import Connection

SLEEPER = """
import time
from tspmp_core import SolverSettings

class Settings(SolverSettings):
    pause: float
    slow_from: int = 2**62  # From this seed on, jobs take 8 s.

def search(problem, settings, seed, stop):
    time.sleep(settings.pause if seed < settings.slow_from else 8)
    problem.score_levels(problem.arrays.allowed.astype("uint8"))
"""


class Fleet:
    def __init__(self, client: Client, algorithm: Path) -> None:
        self.client, self._algorithm = client, algorithm

    def campaign(self, name: str, seeds: int, *pauses: float, **settings: int) -> Campaign:
        """A configuration for each pause. Nothing tells tspmp in advance how long they take."""
        settings_of = ({"algorithm": self._algorithm, "pause": p, **settings} for p in pauses)
        configurations = [Configuration.of(f"c{n}", one) for n, one in enumerate(settings_of)]
        instances = [generate(10, 5)]
        return Campaign(name=name, instances=instances, configurations=configurations, seeds=seeds)

    def seconds_for(self, *campaigns: Campaign) -> float:
        """From the first submit to the last run."""
        began = time.perf_counter()
        for campaign in campaigns:
            self.client.submit(campaign)
        for campaign in campaigns:
            if self.client.wait(campaign.name).state != "done":
                raise SystemExit(f"{campaign.name} has failed")
        return time.perf_counter() - began


@contextmanager
def fleet(workers: int, processes: int, round_trip: float = 0) -> Iterator[Fleet]:
    """Workers whose processes have all loaded the algorithm."""
    with new_server() as (folder, _), Client() as client, ExitStack() as running:
        (algorithm := folder / "sleeper.py").write_text(SLEEPER)
        options = ["--accept-code"]
        if round_trip:
            link = running.enter_context(slow_link(Connection().address, round_trip))
            options += ["--url", link.url]
        for _ in range(workers):
            running.enter_context(worker(client, processes, *options))
        ready = Fleet(client, algorithm)
        # These jobs outlast the time that all processes need to load, so each gets one.
        total = workers * processes
        ready.seconds_for(ready.campaign("warm-up", total, 1 + total / 32))
        yield ready


def large() -> list[str]:
    with fleet(8, 64) as f:
        share = 60 / f.seconds_for(f.campaign("large", 61_440, 0.5))
    return ["8 workers × 64 processes, 61,440 jobs of 0.5 s", f"{share:.0%}"]


def many() -> list[str]:
    with fleet(8, 8) as f:
        share = 20 / f.seconds_for(*[f.campaign(f"c{n}", 64, 0.1) for n in range(200)])
    return ["8 × 8 processes, 200 campaigns of 64 jobs of 0.1 s", f"{share:.0%}"]


def tail() -> list[str]:
    with fleet(1, 4) as f:
        by_seed = 9 / f.seconds_for(f.campaign("seeds", 2004, 0.002, slow_from=2000))
        by_configuration = 9 / f.seconds_for(f.campaign("configurations", 4, *[0.002] * 500, 8))
    case = "4 processes, 2,000 jobs of 2 ms and then four of 8 s: by seed; by configuration"
    return [case, f"{by_seed:.0%}; {by_configuration:.0%}"]


def sharing() -> list[str]:
    with fleet(1, 1) as f:
        f.client.submit(f.campaign("long", 1000, 3))
        time.sleep(4.5)
        share = 6 / f.seconds_for(f.campaign("short", 600, 0.01))
    case = "1 process: the share that 600 jobs of 10 ms get beside a campaign of 3 s jobs"
    return [case, f"{share:.0%}"]


def time_left() -> list[str]:
    told = []
    with fleet(1, 4) as f:
        f.client.submit(f.campaign("mixed", 30, 0.01, 0.2, 3))
        while not (status := f.client.status("mixed")).ended:
            if all(len(group.runs) for group in f.client.study("mixed").groups):
                told.append((time.perf_counter(), status.seconds_left))
            time.sleep(0.1)
        end = time.perf_counter()
    worst = max(abs(left / (end - at) - 1) for at, left in told if left and end - at > 2)
    case = "4 processes, jobs of 0.01, 0.2 and 3 s: the worst error in the time left, if above 2 s"
    return [case, f"{worst:.0%}"]


def far() -> list[str]:
    shares = []
    for round_trip, processes in ((0.05, 16), (0.1, 16), (0.1, 48)):
        with fleet(1, processes, round_trip=round_trip) as f:
            shares.append(60 / f.seconds_for(f.campaign("far", 120 * processes, 0.5)))
    case = "A minute of 0.5 s jobs: 16 processes 50 ms from the server; 16 at 100 ms; 48 at 100 ms"
    return [case, "; ".join(f"{share:.0%}" for share in shares)]


CASES = {case.__name__: case for case in (large, many, tail, sharing, time_left, far)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    print_table(["Case", "Share"], [CASES[name]() for name in parser.parse_args().cases or CASES])
