"""Make the README's pictures from the demo campaign. Those of pages need Chromium on the PATH."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image

HERE = Path(__file__).resolve().parent
DEMO = HERE.parents[1] / "examples" / "demo.toml"
CHROMIUM_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--hide-scrollbars"),
    "--force-device-scale-factor=1.25",
]
TSPMP = [sys.executable, "-m", "tspmp_cli"]


def tspmp(folder: Path, *arguments: str | Path) -> None:
    subprocess.run([*TSPMP, *arguments], cwd=folder, check=True, stdout=subprocess.DEVNULL)


@contextmanager
def running(*arguments: str) -> Iterator[str]:
    """Keep a command running. This yields its first notice, which says that it is ready."""
    with subprocess.Popen([*TSPMP, *arguments], stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process.stderr.readline()
        finally:
            process.terminate()


@contextmanager
def busy_dashboard(folder: Path) -> Iterator[str]:
    """The URL of a dashboard after a minute, in which a second worker and campaign have joined."""
    shutil.copy(DEMO.with_name("project.toml"), folder)

    def submit(name: str, seeds: int) -> None:
        text = DEMO.read_text("utf-8").replace('"demo"', f'"{name}"')
        (folder / "more.toml").write_text(text.replace("seeds = 20", f"seeds = {seeds}"), "utf-8")
        tspmp(folder, "submit", "more.toml")

    worker = "worker", "--concurrency", "1"
    with running("dashboard", "--port", "0") as notice, running(*worker):
        submit("team-study", 30_000)
        time.sleep(15)
        with running(*worker):
            time.sleep(20)
            submit("replication", 20_000)
            time.sleep(25)
            yield notice.split()[-1]


def screenshot(chromium: str, url: str, height: int, picture: Path) -> None:
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    files = [f"--user-data-dir={picture.parent / 'profile'}", f"--screenshot={picture}"]
    command = [chromium, *CHROMIUM_FLAGS, f"--window-size=1180,{height}", *as_root, *files, url]
    subprocess.run(command, check=True, capture_output=True)


def main() -> None:
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    if not chromium:
        sys.exit("Install Chromium, which takes the pictures of the pages.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder, months = Path(name), ("--time-unit", "months")
        # A server of our own, which stops soon after the last command.
        os.environ.update(TSPMP_HOME=str(folder / "home"), TSPMP_SERVER_IDLE="2")
        for variable in ("TSPMP_URL", "TSPMP_DASHBOARD_PASSWORD"):
            os.environ.pop(variable, None)
        tspmp(folder, "run", DEMO)
        tspmp(folder, "plot", "demo", "gantt", *months, "-o", "gantt.png")
        tspmp(folder, "report", "demo", *months, "-o", "report.html")
        screenshot(chromium, (folder / "report.html").as_uri(), 1330, folder / "report.png")
        with busy_dashboard(folder) as url:
            screenshot(chromium, url, 840, folder / "dashboard.png")
        for picture in ("gantt.png", "report.png", "dashboard.png"):
            small = (
                Image.open(folder / picture)
                .convert("RGB")
                .quantize(128, Image.Quantize.MAXCOVERAGE)
            )
            small.save(HERE / picture, optimize=True)
            print(f"Wrote {HERE / picture}")


if __name__ == "__main__":
    main()
