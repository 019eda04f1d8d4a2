"""A worker on a host that the user's own `ssh` reaches."""

import json
import math
import os
import secrets
import shlex
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tspmp_core.errors import TspmpError, notify
from tspmp_worker import settings
from tspmp_worker.launching import release
from tspmp_worker.launching.gateway import Gateway

_SSH_FAILED = 255
_LONGEST_PAUSE, _STOP_SECONDS = 30, 8
_PYTHONS = "python3 python3.14 python3.13 python3.12 python3.11 python"
# The login shell may be csh or fish, so all is said in one line to sh.
_RUN_INSTALLER = "sh -c " + shlex.quote(
    f'for p in {_PYTHONS}; do $p -c "import tomllib" 2>/dev/null && '
    'exec $p -P -c "import json, sys; exec(json.loads(sys.stdin.buffer.readline()))"; done; '
    "echo it has no Python 3.11 or later; exit 1"
)


class SshHost:
    """Keeps a worker running on `host`, from a thread of its own, until `stop`.

    Attributes:
        failure: Why it has given up, if it has.
    """

    def __init__(
        self,
        host: str,
        command: str | None,
        gateway: Gateway,
        orders: dict[str, Any],
        archives: release.Archives,
    ) -> None:
        self._host, self._command, self._gateway = host, command, gateway
        self._orders, self._archives = orders, archives
        self._lease, self._stopping = settings.lease(), threading.Event()
        self._process: subprocess.Popen[bytes] | None = None
        self._writing, self._starting = threading.Lock(), threading.Lock()
        self._was_ready, self._pause = False, 1
        self.failure: str | None = None
        self._thread = threading.Thread(target=self._keep, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Tell the worker to hand its batches back and exit. `join` waits for that."""
        with self._starting:
            self._stopping.set()
        if not (self._was_ready or self.failure):
            self._say("Its worker was not ready yet.")

    def join(self) -> None:
        self._thread.join(_STOP_SECONDS if self._was_ready else 0.5)
        if (process := self._process) and process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def _keep(self) -> None:
        try:
            self._say("Connecting.")
            command, told = self._command or self._find_or_install(), None
            while (cause := self._work(command)) and not self._stopping.is_set():
                if self._pause == 1 or cause != told:
                    self._say(f"Lost its worker, and will keep trying: {(told := cause)}")
                self._stopping.wait(self._pause)
                self._pause = min(2 * self._pause, _LONGEST_PAUSE)
            raise TspmpError("its worker was drained")
        except (TspmpError, OSError) as error:
            if not self._stopping.is_set():
                self._say(f"Going on without it: {str(error).rstrip('.')}.")
                self.failure = f"{self._host}: {str(error).rstrip('.')}"

    def _find_or_install(self) -> str:
        """The command that starts this release there."""
        source = Path(__file__).with_name("installer.py").read_text("utf-8")
        orders = {
            "digest": release.digest(),
            "python": sys.executable,
            "platform": release.platform(),
            "requirements": release.requirements(),
            "silence": math.ceil(8 * self._lease),
        }
        python, printed = None, []
        with self._ssh(_RUN_INSTALLER, [source, orders]) as process:
            for line in _lines(process):
                match line.split(" ", 2):
                    case ["tspmp", "say", text]:
                        self._say(text)
                    case ["tspmp", "need", kind]:
                        files = release.libraries if kind == "libraries" else release.own_files
                        self._send(process, self._archives.of(files))
                    case ["tspmp", "python", path]:
                        python = path
                    case _:
                        printed.append(line)
        if python is None:
            raise self._failed(process, printed)
        return f"{shlex.quote(python)} -P -m tspmp_cli"

    def _work(self, command: str) -> str | None:
        """Run the worker until it ends. Returns why, if another try may help."""
        path = f"/tmp/tspmp-{secrets.token_hex(8)}.sock"
        orders = self._orders | {"urls": [self._gateway.url(path=path)], "silence": 2 * self._lease}
        forward, printed = ["-R", f"{path}:127.0.0.1:{self._gateway.port}"], list[str]()
        with self._ssh(f"{command} worker --attached", [orders], forward) as process:
            is_ready = drains = False
            for line in _lines(process):
                if line.startswith("Ready with"):
                    self._was_ready = is_ready = True
                    self._pause, printed = 1, []
                    self._say(line)
                elif line.startswith("Compiling") or (is_ready and not line.startswith("Error")):
                    drains |= line.startswith("Draining")
                    self._say(line)
                else:
                    printed.append(line)
        if not self._was_ready or process.returncode == 1:
            raise self._failed(process, printed)
        return None if drains else " ".join(printed[-1:]) or "the link or the worker has ended."

    def _failed(self, process: subprocess.Popen[bytes], printed: list[str]) -> TspmpError:
        cause = " ".join(printed[-3:]).removeprefix("Error: ").rstrip(".")[:600]
        cause = cause or f"it ended with the code {process.returncode}, and said nothing"
        if process.returncode == _SSH_FAILED:
            cause += f". `ssh {self._host} true` must work without a question"
        return TspmpError(cause)

    @contextmanager
    def _ssh(
        self, command: str, inputs: list[Any], options: list[str] | None = None
    ) -> Iterator[subprocess.Popen[bytes]]:
        """Run `command` there, with each of `inputs` as a line of JSON."""
        every = math.ceil(self._lease / 3)
        own = ["BatchMode=yes", "ControlMaster=no", "RemoteCommand=none", "LogLevel=ERROR"]
        own += ["ConnectTimeout=20", f"ServerAliveInterval={every}", "ServerAliveCountMax=3"]
        with self._starting:
            if self._stopping.is_set():
                raise TspmpError("stopped")
            # In a session of its own, so that Ctrl-C leaves the link up while we stop the worker.
            process = self._process = subprocess.Popen(
                ["ssh", "-T", *(f"-o{one}" for one in own), *(options or ()), self._host, command],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        threading.Thread(target=self._feed, args=[process, inputs], daemon=True).start()
        try:
            yield process
        except BaseException:
            process.kill()
            raise
        finally:
            process.wait()

    def _feed(self, process: subprocess.Popen[bytes], inputs: list[Any]) -> None:
        """After the inputs, empty lines say that we are still there. Their end stops the worker."""
        assert process.stdin
        data = b"".join(json.dumps(one).encode() + b"\n" for one in inputs)
        with suppress(OSError), process.stdin as pipe:
            while process.poll() is None:
                with self._writing:
                    pipe.write(data)
                    pipe.flush()
                data = b"\n"
                if self._stopping.wait(min(1, self._lease / 3)):
                    break

    def _send(self, process: subprocess.Popen[bytes], archive: int) -> None:
        assert process.stdin
        size = os.fstat(archive).st_size
        with self._writing, suppress(OSError, ValueError):  # Its output says what went wrong.
            process.stdin.write(b"%d\n" % size)
            for at in range(0, size, 2**20):
                process.stdin.write(os.pread(archive, 2**20, at))
            process.stdin.flush()

    def _say(self, text: str) -> None:
        notify(f"{self._host}: {text}")


def _lines(process: subprocess.Popen[bytes]) -> Iterator[str]:
    assert process.stdout
    with process.stdout as output:
        yield from filter(None, (line.decode(errors="replace").strip() for line in output))
