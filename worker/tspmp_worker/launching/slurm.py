"""Slurm jobs as workers, submitted while there is work for them.

The workers' heartbeats tell which jobs are running. So Slurm is asked only about jobs that have
none, and ever less often while those wait.
"""

import getpass
import json
import os
import secrets
import shlex
import shutil
import socket
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import psutil

from tspmp_core.errors import TspmpError, notify
from tspmp_core.text import and_list, count
from tspmp_worker import settings
from tspmp_worker.launching.gateway import Gateway
from tspmp_worker.launching.machines import Machines
from tspmp_worker.store.heartbeats import LiveWorker

_MOST_FAILURES = 3
_REPLY_SECONDS, _LOG_LINES = 60, 10
_NOT_ITS_FAULT = {"CANCELLED", "PREEMPTED", "NODE_FAIL", "BOOT_FAIL"}
_ENDED = _NOT_ITS_FAULT | {"COMPLETED", "FAILED", "TIMEOUT", "OUT_OF_MEMORY", "DEADLINE", "UNKNOWN"}


@dataclass
class _Job:
    state: str = "PENDING"
    reason: str = ""
    was_alive: bool = False
    has_worked: bool = False


class Slurm:
    """Keeps up to `machines.slurm` jobs. Call `step` about once a second, and `stop` at the end.

    Attributes:
        beats: The last heartbeat of each job that had one at the last step.
    """

    def __init__(self, machines: Machines, gateway: Gateway, orders: dict[str, Any]) -> None:
        if missing := [one for one in ("sbatch", "squeue", "scancel") if not shutil.which(one)]:
            raise TspmpError(f"--slurm needs Slurm's {and_list(missing)} on this machine")
        self._machines, self._name = machines, f"tspmp-{secrets.token_hex(4)}"
        self._ours = [f"--name={self._name}", f"--user={getpass.getuser()}"]
        self._folder = settings.home() / "slurm" / self._name
        self._folder.mkdir(mode=0o700, parents=True)
        # This file holds the gateway's password, so it is the only place where that stands.
        self._orders = self._folder / "orders.json"
        self._orders.touch(mode=0o600)
        urls = [gateway.url(host) for host in _own_addresses()]
        self._orders.write_text(json.dumps(orders | {"urls": urls}) + "\n")
        # The system closes this pipe however we end, and the jobs are then cancelled.
        script = 'read -r _; rm -f "$0"; exec scancel "$@"'
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", script, self._orders, *self._ours],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._jobs: dict[str, _Job] = {}
        self.beats: dict[str, LiveWorker] = {}
        self._least_pause = self._pause = settings.lease() / 3
        self._next_look = self._next_submit = self._last_work = 0.0
        self._failures, self._cause, self._was_accepted = 0, "", False

    @property
    def failure(self) -> str | None:
        """Why no job is left, nor will come."""
        return self._cause if self._failures >= _MOST_FAILURES and not self._jobs else None

    @property
    def notes(self) -> list[str]:
        """What the jobs without a heartbeat wait for."""
        silent = [job for id, job in self._jobs.items() if id not in self.beats]
        reasons = Counter(job.reason for job in silent if job.state == "PENDING")
        return [
            f"In Slurm's queue: {count(jobs, 'worker')} ({reason or 'or starting by now'})."
            for reason, jobs in reasons.items()
        ]

    def step(self, beats: Sequence[LiveWorker], waiting: int, has_work: bool) -> None:
        """So many jobs are `waiting`. A campaign also `has_work` while its last ones run.

        Raises:
            TspmpError: `sbatch` refuses our very first job.
        """
        now, before = time.monotonic(), self.beats
        self.beats = {
            id: beat
            for beat in beats
            if (id := beat["slurm_job"].removeprefix(f"{self._name} ")) in self._jobs
        }
        for id, beat in self.beats.items():
            job = self._jobs[id]
            if beat["done"] and not job.has_worked and self._failures < _MOST_FAILURES:
                self._failures = 0
            job.state, job.was_alive, job.has_worked = "RUNNING", True, bool(beat["done"])
        if before.keys() - self.beats.keys():
            self._look_soon()
        silent = self._jobs.keys() - self.beats.keys()
        if silent and now >= self._next_look:
            self._look()
        if has_work:
            self._last_work = now
        elif now - self._last_work > 2 * self._least_pause:  # A tuning pauses between its rounds.
            self._withdraw()
        wanted = min(self._machines.slurm - len(self._jobs), waiting - len(silent))
        if wanted > 0 and now >= self._next_submit and self._failures < _MOST_FAILURES:
            self._submit(wanted)

    def check_options(self) -> None:
        """Raise if `sbatch` would refuse our jobs."""
        self._sbatch(1, "--test-only")

    def stop(self) -> None:
        """Cancel all jobs. Their logs stay if one has failed."""
        try:
            self._guard.communicate(timeout=_REPLY_SECONDS)
        except subprocess.TimeoutExpired:
            self._guard.kill()
        if self._guard.wait():
            notify(f"Slurm may still have our jobs. End them with `scancel --name {self._name}`.")
        if not self._cause:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _submit(self, jobs: int) -> None:
        self._next_submit = time.monotonic() + self._least_pause
        try:
            array = self._sbatch(jobs).split()[-1].partition(";")[0]
        except TspmpError as error:
            if not self._was_accepted:
                raise
            # The scheduler may be busy, or the user at a limit. Neither lasts.
            self._next_submit += 11 * self._least_pause
            notify(f"Slurm: {error}")
            return
        self._was_accepted = True
        self._jobs |= {f"{array}_{n}": _Job() for n in range(1, jobs + 1)}
        self._look_soon()
        notify(f"Slurm: Submitted {count(jobs, 'worker')} as job {array}.")

    def _sbatch(self, jobs: int, *options: str) -> str:
        tspmp = (
            self._machines.remote_command or f"exec {shlex.quote(sys.executable)} -P -m tspmp_cli"
        )
        worker = 'worker --attached --exit-when-idle --concurrency "$SLURM_CPUS_ON_NODE"'
        # Slurm's SIGTERM also ends the shell, whose worker then has no time, unless it is trapped.
        script = f"#!/bin/bash\ntrap : TERM\n{tspmp} {worker} < {shlex.quote(str(self._orders))}\n"
        log = str(self._folder).replace("%", "%%") + "/%A_%a.log"
        own = [f"--job-name={self._name}", f"--array=1-{jobs}", f"--output={log}", f"--error={log}"]
        command = ["sbatch", "--ntasks=1", *self._machines.sbatch_options, *own, "--parsable"]
        return _ask([*command, *options], script)

    def _look_soon(self) -> None:
        self._pause = self._least_pause
        soon = time.monotonic() + self._pause
        self._next_look = min(soon, self._next_look) if self._next_look > time.monotonic() else soon

    def _look(self) -> None:
        """Ask Slurm about our jobs, and forget those that have ended."""
        self._pause = min(2 * self._pause, 12 * self._least_pause)
        self._next_look = time.monotonic() + self._pause
        try:
            options = ["--noheader", "--array", "--states=all", "--format=%i|%T|%r"]
            rows = [
                line.split("|", 2) for line in _ask(["squeue", *self._ours, *options]).split("\n")
            ]
        except TspmpError as error:
            notify(f"Slurm: {error}")
            return
        known = {row[0]: row[1:] for row in rows if len(row) == 3}
        for id in sorted(self._jobs.keys() - self.beats.keys()):
            job = self._jobs[id]
            job.state, reason = known.get(id, ["UNKNOWN", ""])
            job.reason = "" if reason == "None" else reason
            if job.state in _ENDED:
                self._ended(id, self._jobs.pop(id))

    def _ended(self, id: str, job: _Job) -> None:
        log = self._folder / f"{id}.log"
        was_idle = job.was_alive and job.state in ("COMPLETED", "UNKNOWN")
        # Slurm keeps no record of an array's job that was cancelled while it waited.
        never_ran = job.state == "UNKNOWN" and not log.exists()
        if job.has_worked or was_idle or never_ran or job.state in _NOT_ITS_FAULT:
            if not was_idle:
                notify(f"Slurm: Job {id} has ended ({'CANCELLED' if never_ran else job.state}).")
            return
        self._failures += 1
        if self._failures > _MOST_FAILURES:
            return
        if log.exists():
            lines = log.read_text(errors="replace").splitlines()[-_LOG_LINES:]
            shown = "\n  ".join([f"Its log is {log}:", *lines])
        else:
            shown = f"It wrote no log. The nodes must share {self._folder}: see TSPMP_HOME."
        if not self._cause:
            notify(f"Slurm: Job {id} ended before its first run ({job.state}). {shown}")
        self._cause = (
            f"Slurm: {_MOST_FAILURES} jobs ended before their first run. See {self._folder}"
        )
        if self._failures == _MOST_FAILURES:
            notify(f"{self._cause}. No more are submitted.")

    def _withdraw(self) -> None:
        waiting = [id for id, job in self._jobs.items() if job.state == "PENDING"]
        if waiting:
            self._last_work = time.monotonic()
            try:
                _ask(["scancel", *waiting])
            except TspmpError as error:
                notify(f"Slurm: {error}")
                return
            self._jobs = {id: job for id, job in self._jobs.items() if id not in waiting}
            notify(f"Slurm: Withdrew {count(len(waiting), 'worker')}, as no work is left.")


def _ask(command: list[str], script: str = "") -> str:
    """What a program of Slurm's prints. Jobs inherit its environment, which has no password."""
    secret = ("TSPMP_URL", "TSPMP_PASSWORD", "TSPMP_DASHBOARD_PASSWORD")
    try:
        done = subprocess.run(
            command,
            input=script,
            env={name: value for name, value in os.environ.items() if name not in secret},
            capture_output=True,
            errors="replace",
            timeout=_REPLY_SECONDS,
            start_new_session=True,
        )
    except subprocess.TimeoutExpired:
        raise TspmpError(f"{command[0]} gave no answer in {_REPLY_SECONDS} s") from None
    if done.returncode:
        raise TspmpError(f"{command[0]} refused: {' '.join(done.stderr.split()):.600}")
    return done.stdout


def _own_addresses() -> list[str]:
    """Where nodes may find this machine. Each worker takes the first that it can reach."""
    entries = (one for card in psutil.net_if_addrs().values() for one in card)
    numbers = [one.address for one in entries if one.family == socket.AF_INET]
    return [socket.gethostname(), *sorted(numbers, key=lambda one: one.startswith("127."))]
