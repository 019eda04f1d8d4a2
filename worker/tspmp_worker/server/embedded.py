"""The embedded server: a real Valkey with its data under TSPMP_HOME.

File locks coordinate the commands that share it, as the system frees them when a process dies:

- `users`: shared by everyone who needs the server; the keeper stops it when nobody does;
- `starting`: held by whoever is starting or replacing it;
- `running`: held by the server itself, so that two never write the same data;
- `foreground`: held by `tspmp server`.
"""

import fcntl
import hashlib
import os
import secrets
import socket
import stat
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from tspmp_core.errors import TspmpError, notify
from tspmp_worker import settings
from tspmp_worker.address import Address
from tspmp_worker.errors import Unreachable
from tspmp_worker.server import keeper, repair
from tspmp_worker.server.program import find_server

_OWNER = "owner"
"""The account of local commands, which work whatever password other machines need."""
_LONGEST_SOCKET_PATH = 100
_START_SECONDS = 20
_LOCK_MODE = "a+b"
"""NFS grants a shared lock only on a file open for reading, and an exclusive one for writing."""


class EmbeddedServer:
    """The server of one home folder. It stays up at least until `close`."""

    def __init__(self) -> None:
        self.folder = settings.home() / "server"
        self._log = self.folder / "log"
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._users = (self.folder / "users.lock").open(_LOCK_MODE)
            fcntl.flock(self._users, fcntl.LOCK_SH)
        except OSError as error:
            raise TspmpError(
                f"cannot keep the server's data in {self.folder}: {error.strerror}. Set TSPMP_HOME "
                "to a folder where you can write and lock files, or TSPMP_URL to a server."
            ) from None
        os.utime(self._users.fileno())
        password = secret(self.folder / "owner-secret")
        self.address = Address(socket=str(self._socket()), username=_OWNER, password=password)

    def close(self) -> None:
        self._users.close()

    def start_on_demand(self) -> None:
        """Have a server listen: the one that runs, or a new one in the background."""
        with self.lock("starting"), self.free_or_listening() as running:
            if running is None:
                return
            idle = str(settings.server_idle())
            script = [sys.executable, "-I", "-S", keeper.__file__, self._users.name, idle]
            process = subprocess.Popen(
                [*script, str(running), *self.command()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd="/",
                pass_fds=[running],
                start_new_session=True,
            )
            self.await_start(process)
            process.returncode = 0  # It is meant to outlive us, which Popen would warn of.

    def listens(self) -> bool:
        with socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(1)
            return probe.connect_ex(self.address.socket) == 0

    @contextmanager
    def lock(self, name: str, wait: bool = True) -> Iterator[int | None]:
        """The descriptor that holds a lock, or None if it is taken and we do not `wait`."""
        with (self.folder / f"{name}.lock").open(_LOCK_MODE) as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except BlockingIOError:
                yield None
            else:
                yield file.fileno()

    @contextmanager
    def free_or_listening(self) -> Iterator[int | None]:
        """The `running` lock once it is free, or None once its holder listens."""
        deadline = time.monotonic() + _START_SECONDS
        while time.monotonic() < deadline:
            with self.lock("running", wait=False) as running:
                if running is not None or self.listens():
                    yield running
                    return
            time.sleep(0.02)
        raise Unreachable(
            f"a server holds {self.folder} but does not listen on {self.address}. "
            "If it runs on another machine, set TSPMP_URL to it."
        )

    def command(self, options: Sequence[str] = ("--port", "0")) -> list[str]:
        """Prepare the files for a new server, and return its command line."""
        repair.cut_trailing_zeros(self.folder)
        self._log.write_bytes(b"")
        return [
            *(find_server(), "--dir", str(self.folder), "--logfile", str(self._log)),
            *("--unixsocket", self.address.socket, "--unixsocketperm", "600"),
            *("--appendonly", "yes", "--appendfsync", "everysec", "--save", ""),
            *("--maxmemory-policy", "noeviction", "--locale-collate", "C"),
            *account(_OWNER, self.address.password or ""),
            *options,
        ]

    def await_start(self, process: subprocess.Popen[bytes]) -> None:
        """Wait until the server has loaded its data. It listens before that, and may yet fail."""
        began, told = time.monotonic(), False
        while b"Ready to accept connections" not in self._log.read_bytes():
            waited = time.monotonic() - began
            if process.poll() is not None or (waited > _START_SECONDS and not self.listens()):
                raise self.failure("did not start")
            if waited > 2 and not told:
                told = True
                notify("The server is loading its data.")
            time.sleep(0.005)

    def failure(self, event: str) -> TspmpError:
        """An error with the last warnings of the server's log, or the remedy for damaged data."""
        log = self._log.read_text(errors="replace")
        warnings = [line.partition(" # ")[2] for line in log.splitlines() if " # " in line]
        causes = [warning for warning in warnings if not warning.startswith("WARNING")]
        if "Ready to accept" not in log and (remedy := repair.remedy(self.folder, causes)):
            return TspmpError(f"the server {event}: {remedy}")
        return TspmpError("\n".join([f"the server {event}. Its log is {self._log}", *causes[-2:]]))

    def repair(self) -> None:
        """Drop the stored writes from the first damaged one on."""
        with self.lock("starting"), self.lock("running", wait=False) as stopped:
            if stopped is None:
                raise TspmpError("the server is running, so its data needs no repair")
            repair.cut_at_damage(self.folder, find_server())

    def _socket(self) -> Path:
        """Beside the data, unless that path is too long for a Unix socket."""
        path = self.folder / "socket"
        if len(bytes(path)) <= _LONGEST_SOCKET_PATH:
            return path
        # Not TMPDIR, which may be long too and differ between two commands.
        folder = Path(f"/tmp/tspmp-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if found.st_uid != os.getuid() or found.st_mode & (stat.S_IRWXG | stat.S_IRWXO):
            raise TspmpError(f"{folder} is not yours alone. Remove it, or shorten TSPMP_HOME.")
        return folder / hashlib.sha256(bytes(path)).hexdigest()[:24]


def secret(path: Path) -> str:
    """The random password kept in `path`, which is made, for its owner only, on first use."""
    with open(path, "a+", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        if not (text := file.read().strip()):
            text = secrets.token_hex(24)
            file.write(text + "\n")
        return text


def account(user: str, password: str) -> list[str]:
    """The server's options for a login. They hold only a hash of the password."""
    digest = hashlib.sha256(password.encode()).hexdigest()
    return ["--user", user, "on", f"#{digest}", "~*", "&*", "+@all"]
