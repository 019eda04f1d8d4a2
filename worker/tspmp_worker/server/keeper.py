"""The parent of a server that was started on demand, which stops it once nobody uses it.

This file runs as a script and imports only the standard library, so that it starts at once.
"""

import ctypes
import fcntl
import os
import signal
import subprocess
import sys
import time

_PR_SET_PDEATHSIG = 1


def launch(command: list[str], running_lock: int) -> subprocess.Popen[bytes]:
    """Start the server. It inherits `running_lock`, which is thus held for as long as it lives."""
    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        pass_fds=[running_lock],
        preexec_fn=_stop_with_parent,
    )


def stop(server: subprocess.Popen[bytes]) -> None:
    """Let the server write its data out and end. One that cannot, as on a full disk, is killed."""
    server.terminate()
    try:
        server.wait(30)
    except subprocess.TimeoutExpired:
        server.kill()
        server.wait()


def _stop_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _keep(users_file: str, idle_seconds: float, running_lock: int, command: list[str]) -> None:
    """Every user holds a shared lock on `users_file`, which the system frees however it ends."""
    users = os.open(users_file, os.O_RDWR)
    server = launch(command, running_lock)
    os.close(running_lock)
    last_used = time.time()
    while server.poll() is None:
        time.sleep(0.1)
        try:
            fcntl.flock(users, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            last_used = time.time()
            continue
        # A short command may come and go between two looks, so it also touches the file.
        file = os.fstat(users)
        if not file.st_nlink or time.time() - max(last_used, file.st_mtime) > idle_seconds:
            stop(server)  # Under the lock: a newcomer waits, then starts a server of its own.
        fcntl.flock(users, fcntl.LOCK_UN)


if __name__ == "__main__":
    _keep(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]), sys.argv[4:])
