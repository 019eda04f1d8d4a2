"""A real Slurm and a real SSH server, in a network namespace of their own."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from support.command import TSPMP
from support.servers import eventually, has_ended
from support.tools import require

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "sshd", "ssh", "ip", "nsenter")


class Cluster:
    """`ssh box` reaches this machine, as does any host whose name starts so."""

    def __init__(self, process, configuration):
        self.folder = Path(configuration).parent
        self._process = process
        self._enter = ["nsenter", "--net", "--uts", "--target", str(process.pid)]

    def start(self, service, *arguments, **variables):
        """Start a tspmp command in the namespace. Slurm is asked at most once a second."""
        own = self._variables() | {"TSPMP_LEASE": "3"} | variables
        return service.spawn([*self._enter, *TSPMP, *arguments], env=own)

    def run(self, *command):
        return subprocess.check_output([*self._enter, *command], env=self._variables(), text=True)

    def jobs(self):
        """The state of each job that has not ended."""
        return dict(map(str.split, self.run("squeue", "-hr", "-o", "%i %T").splitlines()))

    def configure_ssh(self, host, *lines):
        configuration = self.folder / "ssh_config"
        configuration.write_text("\n".join([f"Host {host}", *lines, configuration.read_text()]))

    def sessions(self):
        """The processes of sshd's connections, with all that they have started."""
        (sshd,) = [p for p in psutil.Process(self._process.pid).children() if p.name() == "sshd"]
        return sshd.children(recursive=True)

    def _variables(self):
        path = f"{self.folder / 'bin'}:{os.environ['PATH']}"
        return os.environ | {"SLURM_CONF": str(self.folder / "slurm.conf"), "PATH": path}


def await_end(processes):
    assert processes
    eventually(lambda: all(has_ended(process.pid) for process in processes), 30)


@pytest.fixture(scope="module")
def cluster():
    if sys.platform != "linux" or os.geteuid():
        pytest.skip("a network namespace needs root on Linux")
    for program in PROGRAMS:
        require(program)
    script = Path(__file__).with_name("local_cluster.sh")
    command = [script, "sh", "-c", 'echo "$SLURM_CONF"; cat']
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as held:
        configuration = held.stdout.readline().strip()
        assert configuration, "the cluster did not start"
        yield Cluster(held, configuration)
