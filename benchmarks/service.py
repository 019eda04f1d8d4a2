"""A private server and workers, for the benchmarks of the service."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import redis

from common import TSPMP, private_home
from tspmp_worker import Client
from tspmp_worker.server.embedded import EmbeddedServer
from tspmp_worker.store.connection import open_redis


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
def worker(client: Client, processes: int = 1, *options: str) -> Iterator[None]:
    """A worker, once it is ready."""
    command = [*TSPMP, "worker", "--concurrency", str(processes), *options]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    try:
        while process.pid not in [one.pid for one in client.workers()]:
            if process.poll() is not None:
                sys.exit("The worker did not start.")
            time.sleep(0.05)
        yield
    finally:
        process.terminate()
        process.wait()


def server_seconds(server: redis.Redis) -> float:
    used = server.info("cpu")
    return float(used["used_cpu_sys"] + used["used_cpu_user"])
