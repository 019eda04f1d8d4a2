"""Real servers and workers for a test, all stopped by their process ids when it ends."""

import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import redis
import tomli_w

from support.command import TSPMP
from support.projects import random_instance
from support.tools import require
from tspmp_core import Campaign, Configuration, write_instance
from tspmp_core.planning.solving import Runner
from tspmp_core.solvers.registry import find_solver
from tspmp_worker import Client, Unreachable

PATIENCE = 120
"""The seconds after which a test gives up. It allows for compiling on a loaded machine."""


def eventually(condition, seconds=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition did not come true in time"
        time.sleep(0.03)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def is_up(url=None):
    with Client(url) as client, suppress(Unreachable):
        client.ping()
        return True
    return False


def project(name="project", seed=1, **sizes):
    return random_instance(random.Random(seed), **sizes).model_copy(update={"name": name})


def campaign_of(name="study", seeds=20, algorithm="trial", **settings):
    """One small project under one configuration."""
    only = Configuration.of("only", {"algorithm": algorithm, **settings})
    return Campaign(name=name, instances=[project()], configurations=[only], seeds=seeds)


def essence(runs):
    """Runs without what may differ between two executions."""
    return [run.model_dump(exclude={"seconds", "curve"}) for run in runs]


class Service:
    """One test's processes. The `trial` algorithm is installed for it and for them."""

    def __init__(self, folder, monkeypatch):
        self.folder = folder
        self._monkeypatch = monkeypatch
        self._processes = []
        self._clients = []
        self._install_trial_solver()

    def spawn(self, command, **options):
        """Start a process in a group of its own. `process.output()` is what it has printed."""
        log = self.folder / f"process-{len(self._processes)}.log"
        with log.open("wb") as file:
            process = subprocess.Popen(
                [str(part) for part in command],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                **options,
            )
        process.output = log.read_text
        self._processes.append(process)
        return process

    def start(self, *arguments, **variables):
        """Start a tspmp command, with these environment variables added."""
        return self.spawn([*TSPMP, *arguments], env=os.environ | variables)

    def worker(self, *arguments, processes=1, **variables):
        """A worker that is ready."""
        worker = self.start("worker", "--concurrency", processes, *arguments, **variables)
        eventually(lambda: "Ready" in worker.output() or worker.poll() is not None)
        assert "Ready" in worker.output(), worker.output()
        return worker

    def redis_server(self, *options, port=None):
        """A stock Redis on loopback, which TSPMP_URL then names. `server.redis` talks to it."""
        port = port or free_port()
        place = ["--bind", "127.0.0.1", "--port", port, "--dir", self.folder, "--save", ""]
        server = self.spawn([require("redis-server"), *place, *options])
        eventually(lambda: "Ready to accept" in server.output() or server.poll() is not None)
        assert server.poll() is None, server.output()
        server.port, server.redis = port, redis.Redis("127.0.0.1", port, protocol=2)
        self._monkeypatch.setenv("TSPMP_URL", f"redis://127.0.0.1:{port}")
        return server

    def tls_server(self, *options):
        """A stock Redis with a certificate of its own, and a URL that trusts it."""
        key, certificate = self.folder / "key.pem", self.folder / "certificate.pem"
        request = (
            "req -x509 -newkey rsa:2048 -nodes -subj /CN=t -addext subjectAltName=IP:127.0.0.1"
        )
        command = [require("openssl"), *request.split(), "-keyout", key, "-out", certificate]
        subprocess.run(command, check=True, capture_output=True)
        port = free_port()
        self.redis_server(
            *("--tls-port", port, "--tls-cert-file", certificate, "--tls-key-file", key),
            *("--tls-auth-clients", "no", *options),
        )
        return f"rediss://127.0.0.1:{port}?ssl_ca_certs={certificate}"

    def on_start_up(self, code):
        """Have every Python process that starts from now on run `code` first."""
        (self.folder / "site" / "sitecustomize.py").write_text(code)

    def extend_trial_solver(self, code):
        with (self.folder / "site" / "trial_solver.py").open("a") as module:
            module.write(code)

    def client(self, url=None):
        self._clients.append(Client(url))
        return self._clients[-1]

    def campaign_file(self, name="study", seeds=20, **settings):
        """The file of `campaign_of` with the same arguments."""
        write_instance(project(), self.folder / "project.json")
        only = {"name": "only", "algorithm": "trial", **settings}
        text = {"name": name, "instances": ["project.json"], "seeds": seeds}
        path = self.folder / "campaign.toml"
        path.write_text(tomli_w.dumps(text | {"configurations": [only]}), encoding="utf-8")
        return path

    def started(self):
        """The seed and the process id of every start of a trial job."""
        lines = (self.folder / "started").read_text().splitlines()
        return [tuple(map(int, line.split())) for line in lines]

    def holders(self, seed):
        """The processes in which the trial job of `seed` has started."""
        return [pid for started, pid in self.started() if started == seed]

    def release(self):
        """Let the held trial jobs end."""
        (self.folder / "hold").unlink()

    def undisturbed(self, campaign):
        """The `essence` of the campaign's runs, made in this process without any fault."""
        calm = self.folder / "calm"
        calm.mkdir(exist_ok=True)
        (calm / "mended").touch()
        runners = (Runner(i, c) for i in campaign.instances for c in campaign.configurations)
        with self._monkeypatch.context() as patch:
            patch.setenv("TRIAL_FOLDER", str(calm))
            return essence(r.result(s, r.run(s)) for r in runners for s in campaign.seed_list)

    def assert_completes(self, client, campaign):
        """Every job ends up recorded once, as if nothing had happened."""
        status = client.wait(campaign.name, PATIENCE)
        assert (status.state, status.done, status.failed) == ("done", campaign.total, 0)
        assert essence(client.runs(campaign.name)) == self.undisturbed(campaign)

    def close(self):
        for client in self._clients:
            client.close()
        for process in self._processes:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
        find_solver.cache_clear()
        sys.modules.pop("trial_solver", None)
        for process in self._processes:
            assert "Traceback" not in process.output(), process.output()

    def _install_trial_solver(self):
        site = self.folder / "site"
        package = site / "trial_solver-1.dist-info"
        package.mkdir(parents=True)
        (package / "METADATA").write_text("Metadata-Version: 2.1\nName: trial-solver\nVersion: 1\n")
        (package / "entry_points.txt").write_text("[tspmp.solvers]\ntrial = trial_solver:SOLVER\n")
        shutil.copy(Path(__file__).with_name("trial_solver.py"), site)
        for name in ("started", "hold"):
            (self.folder / name).touch()
        self._monkeypatch.syspath_prepend(site)
        self._monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
        self._monkeypatch.setenv("TRIAL_FOLDER", str(self.folder))


@pytest.fixture
def service(tmp_path, monkeypatch):
    monkeypatch.setenv("TSPMP_SERVER_IDLE", "1")
    running = Service(tmp_path, monkeypatch)
    yield running
    running.close()
