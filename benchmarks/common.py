"""What the benchmarks share: the public instances, a private server, and printing."""

import csv
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from public_data import ABSENT, ROOT, find_instances

PUBLIC = find_instances()
"""The path of each public instance, by its file name."""
INSTANCES = PUBLIC["inst10-5-10-5.conf"].parent if PUBLIC else ROOT / "instances"
"""A folder with at least the 27 instances of `best-known.csv`."""
TSPMP = [sys.executable, "-m", "tspmp_cli"]


def require_instances() -> None:
    if not PUBLIC:
        print(f"Skipped, as {ABSENT}")
        sys.exit()


def reference(name: str) -> list[dict[str, str]]:
    """The rows of a table in `reference/`."""
    with (ROOT / "benchmarks" / "reference" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def best_known(held_out: bool = False) -> list[dict[str, str]]:
    """The reference values of the 27 instances, or of the nine that no solver was tuned on."""
    return reference("best-known-held-out" if held_out else "best-known")


def paper_study(folder: Path) -> Path:
    """Copy the paper's campaign to `folder`, with its instance where `tspmp fetch` puts it."""
    for place in ("examples", "instances"):
        (folder / place).mkdir(exist_ok=True)
    shutil.copyfile(PUBLIC["inst10-5-10-5.conf"], folder / "instances" / "inst10-5-10-5.conf")
    return Path(shutil.copy(ROOT / "examples" / "paper-study.toml", folder / "examples"))


@contextmanager
def private_home() -> Iterator[Path]:
    """A scratch folder. Commands started meanwhile use an embedded server of their own in it."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        os.environ.pop("TSPMP_URL", None)
        os.environ.update(TSPMP_HOME=str(Path(name) / "home"), TSPMP_SERVER_IDLE="5")
        yield Path(name)


def timed(*arguments: object, **variables: str) -> float:
    """The seconds that a `tspmp` command takes, from the start of its process to the end."""
    began = time.perf_counter()
    command = [*TSPMP, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - began


def print_table(head: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As Markdown, with all columns but the first set to the right."""
    rule = ["---", *["---:"] * (len(head) - 1)]
    for row in (head, rule, *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)
