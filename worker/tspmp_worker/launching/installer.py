"""Finds or installs our release on a host. Its source is sent there, so it imports nothing of ours.

It reads its orders from standard input as a line of JSON, and asks for what it needs on standard
output: `tspmp need KIND` is answered by a line with a size, and that many bytes of an archive.
Its last line is `tspmp python PATH`, or an error.
"""

import fcntl
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
import venv
from contextlib import suppress
from pathlib import Path
from typing import Any


class _Installer:
    def __init__(self, orders: dict[str, Any]) -> None:
        self._orders = orders
        self._platform = str(sysconfig.get_config_var("EXT_SUFFIX")) + sysconfig.get_platform()
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        # Hosts of several kinds may share one home folder.
        kind = f"{sys.implementation.cache_tag}-{sysconfig.get_platform()}"
        self._folder = cache / "tspmp" / "releases" / f"{orders['digest']}-{kind}"
        self._python, self._whole = self._folder / "bin" / "python", self._folder / "whole"

    def python(self) -> str:
        """An interpreter that has our release."""
        if not self._whole.exists():
            on_path = shutil.which("tspmp")
            beside = [str(Path(on_path).resolve().with_name("python"))] if on_path else []
            for python in dict.fromkeys([self._orders["python"], *beside, sys.executable]):
                with suppress(OSError):
                    if self._digest_in(python) == self._orders["digest"]:
                        return str(python)
            self._folder.parent.mkdir(parents=True, exist_ok=True)
            with Path(f"{self._folder}.lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                if not self._whole.exists():
                    self._install()
        return str(self._python)

    def _digest_in(self, python: str | Path) -> str:
        return self._run(python, "-P", "-m", "tspmp_worker.launching.release")[1].split("\n")[-1]

    def _install(self) -> None:
        print(f"tspmp say Installing tspmp in {self._folder}, once.", flush=True)
        venv.create(self._folder, symlinks=True, clear=True)
        # Debian's Python comes without ensurepip, but may have a pip.
        pip: list[str | Path] = [self._python, "-m", "pip"]
        if self._run(self._python, "-m", "ensurepip")[0]:
            pip = [sys.executable, "-m", "pip", "--python", self._python]
        options = ["--quiet", "--retries=1", "--prefer-binary", "--disable-pip-version-check"]
        failed, printed = self._run(*pip, "install", *options, *self._orders["requirements"])
        if failed:
            cause = f"pip cannot install what tspmp needs ({printed.splitlines()[-1]:.300})"
            if self._platform != self._orders["platform"]:
                sys.exit(f"{cause}, and the running copy is for another system or Python")
            print(f"tspmp say Copying the libraries, as {cause}.", flush=True)
            venv.create(self._folder, symlinks=True, clear=True)
            self._unpack("libraries")
        self._unpack("release")
        failed, printed = self._run(self._python, "-P", "-c", "import tspmp_worker.runtime.worker")
        if failed:
            sys.exit(f"the installed tspmp does not load: {printed.splitlines()[-1]:.300}")
        self._whole.touch()

    def _unpack(self, kind: str) -> None:
        print(f"tspmp need {kind}", flush=True)
        while not (size := sys.stdin.buffer.readline()).strip():
            self._heard(size)
        with tempfile.NamedTemporaryFile(dir=self._folder) as archive:
            while left := int(size) - archive.tell():
                archive.write(self._heard(sys.stdin.buffer.read(min(left, 2**16))))
            archive.flush()
            (site,) = self._folder.glob("lib/python*/site-packages")
            failed, printed = self._run(sys.executable, "-m", "tarfile", "-e", archive.name, site)
            if failed:
                sys.exit(f"cannot unpack the {kind}: {printed.splitlines()[-1]:.300}")

    def _run(self, *command: str | Path) -> tuple[int, str]:
        """A program's exit code and output. It is ended if the launching command goes away."""
        with tempfile.TemporaryFile() as output:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
            try:
                while process.poll() is None:
                    if select.select([sys.stdin], [], [], 0.02)[0]:
                        self._heard(os.read(sys.stdin.fileno(), 4096))
            finally:
                process.kill()
            output.seek(0)
            return process.returncode, output.read().decode(errors="replace").strip() or "no output"

    def _heard(self, data: bytes) -> bytes:
        if not data:
            sys.exit(1)
        signal.alarm(self._orders["silence"])
        return data


if __name__ == "__main__":
    signal.signal(signal.SIGALRM, lambda *_: sys.exit("the link has fallen silent"))
    try:
        print("tspmp python", _Installer(json.loads(sys.stdin.buffer.readline())).python())
    except OSError as error:
        sys.exit(f"cannot install tspmp: {error}")
