"""How many cores one server can feed: `python benchmarks/load.py [--cores 5000]`.

This process plays the workers. It takes Celery's messages, claims and records batches and sends
heartbeats through the workers' own code, with a connection for each worker. In place of running a
batch, it waits for as long as the jobs would take. The server is real, and writes to its disk.
"""

import argparse
import heapq
import itertools
import json
import os
import time
from contextlib import closing

from common import print_table
from service import new_server, server_seconds
from tspmp_core import Campaign, Configuration, generate
from tspmp_worker import Client
from tspmp_worker.store.campaigns import CampaignStore, Catalogue
from tspmp_worker.store.connection import Connection
from tspmp_worker.store.outcomes import JobOutcome
from tspmp_worker.store.reading import StoredCampaign
from tspmp_worker.store.records import SCORE
from tspmp_worker.store.workers import Ticket, WorkerStore

BATCH_SECONDS = 14
"""About the length of a batch on such a fleet. The processes start spread over it."""
WARM_UP_SECONDS, MEASURED_SECONDS = 2 * BATCH_SECONDS, 2 * BATCH_SECONDS


def measure(cores: int, processes: int, job_seconds: float) -> list[str]:
    only = Configuration.of("only", {"evaluations": int(job_seconds / 3e-8)})
    campaign = Campaign(
        name="load", instances=[generate(10, 5)], configurations=[only], seeds=10**8
    )
    outcome = JobOutcome("", 0, job_seconds, os.urandom(SCORE.itemsize), os.urandom(50), {})
    with new_server() as (_, server), Client() as client, closing(Connection()) as connection:
        client.submit(campaign)
        header = Catalogue(connection).get("load")
        stored = StoredCampaign(CampaignStore(connection, header.id), header.manifest_digest)
        stores = [WorkerStore(Connection(), f"w{n}", 15) for n in range(cores // processes)]
        running: list[set[Ticket]] = [set() for _ in stores]
        about = {"processes": processes, "campaign": None, "declined": {}, "padding": "x" * 350}

        def heartbeats(worker: int):
            while True:
                stores[worker].offers()
                stores[worker].heartbeat(about, list(running[worker]))
                yield 1

        def batches(worker: int, process: int):
            store = stores[worker]
            while True:
                _, message = server.brpop([f"tspmp:{header.offers[0].queue}"], 1)
                ticket = Ticket(*json.loads(json.loads(message)["body"])[0])
                batch = store.claim(ticket, process, processes)
                running[worker].add(ticket)
                yield (jobs := batch.stop - batch.first) * job_seconds
                store.record(
                    ticket, process, stored.manifest.position(batch.first), [outcome] * jobs
                )
                running[worker].remove(ticket)

        # Everything is a generator that yields the seconds until its next step.
        began, order = time.monotonic(), itertools.count()
        due = [(began + w / len(stores), next(order), heartbeats(w)) for w in range(len(stores))]
        for core in range(len(stores) * processes):
            start = began + BATCH_SECONDS * core / cores
            due.append((start, next(order), batches(*divmod(core, processes))))
        heapq.heapify(due)
        marks = []
        for until in (began + WARM_UP_SECONDS, began + WARM_UP_SECONDS + MEASURED_SECONDS):
            while (now := time.monotonic()) < until:
                at, _, actor = due[0]
                time.sleep(max(0.0, at - now))
                pause = next(actor)
                heapq.heapreplace(due, (time.monotonic() + pause, next(order), actor))
            marks.append((now, server_seconds(server), Catalogue(connection).get("load").done))
        for store in stores:
            store.connection.close()
    seconds, used, done = (after - before for before, after in zip(*marks, strict=True))
    fed = done * job_seconds / seconds
    return [
        f"{len(stores)} × {processes}",
        f"{job_seconds:g} s",
        f"{fed:,.0f}",
        f"{used / seconds:.0%}",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, default=5_120)
    cores = parser.parse_args().cores
    rows = [measure(cores, *case) for case in ((64, 0.5), (8, 0.5), (64, 0.05))]
    print_table(["Workers × processes", "A job", "Cores kept busy", "Of the server's core"], rows)
