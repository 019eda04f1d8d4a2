"""Running the real `tspmp` program."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "benchmarks" / "reference"
TSPMP = [sys.executable, "-m", "tspmp_cli"]


def tspmp(*arguments, code=0, timeout=180, **options):
    """Run a command, and check its exit code and that it shows no traceback."""
    done = subprocess.run(
        [*TSPMP, *map(str, arguments)], capture_output=True, text=True, timeout=timeout, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, f"exit {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done


def tspmp_json(*arguments, **options):
    return json.loads(tspmp(*arguments, "--format", "json", **options).stdout)
