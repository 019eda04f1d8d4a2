"""No test runs the benchmarks, but they use the source's inner names, and each other's."""

import subprocess
import sys

from public_data import ROOT


def test_every_benchmark_can_be_imported():
    names = sorted({path.stem for path in (ROOT / "benchmarks").glob("*.py")} - {"cp_sat"})
    program = f"import {', '.join(names)}"  # OR-Tools, for cp_sat, comes only with `make bench`.
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT / "benchmarks", capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
