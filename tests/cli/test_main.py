import subprocess
import sys

from support.command import TSPMP, tspmp
from tspmp_core import __version__


def test_version():
    assert tspmp("--version").stdout == f"tspmp {__version__}\n"


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", *TSPMP[1:], "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "pydantic", "redis", "celery", "matplotlib"}
