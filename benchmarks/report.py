"""The size and time of `tspmp report` and its neighbours on a large campaign.

The campaign is the 27 public instances × the paper's 5 configurations × 100 seeds, run by real
workers on a server of its own. The report must stay under 10 MB and 30 s.
"""

import argparse
import json
import sys
from pathlib import Path

from common import PUBLIC, best_known, private_home, require_instances, timed

MOST_BYTES, MOST_SECONDS = 10_000_000, 30


def campaign_text(instances: list[Path], seeds: int, overwork: str) -> str:
    lines = [
        'name = "large"',
        f"instances = {json.dumps([str(path.resolve()) for path in instances])}",
        f"seeds = {seeds}",
        f'[defaults]\noverwork = "{overwork}"',
        '[[configurations]]\nname = "baseline"',
    ]
    for members in (["e1", "e2"], ["e4", "e5"]):
        for pace, factor in (("slow", 1.5), ("fast", 0.5)):
            lines.append(f'[[configurations]]\nname = "{"".join(members)}-{pace}"')
            lines.append(f"teams = [{{ members = {json.dumps(members)}, factor = {factor} }}]")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=27, help="how many, the largest first")
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument(
        "--overwork",
        choices=["normalise", "penalise"],
        default="normalise",
        help="under normalise every run is feasible, so the report has the most to draw",
    )
    parser.add_argument("--keep", type=Path, help="also save the report here")
    options = parser.parse_args()
    require_instances()
    instances = [PUBLIC[row["instance"]] for row in best_known()][-options.instances :]
    with private_home() as folder:
        text = campaign_text(instances, options.seeds, options.overwork)
        (folder / "large.toml").write_text(text, encoding="utf-8")
        timed("run", folder / "large.toml")
        print(f"{len(instances)} instances × 5 configurations × {options.seeds} seeds")
        for command in ("results", "compare"):
            print(f"{command:8} {timed(command, 'large'):5.1f} s")
        seconds = timed("report", "large", "-o", folder / "large.html")
        page = (folder / "large.html").read_bytes()
    pictures, plans = page.count(b"<img"), page.count(b'class="plan"')
    print(
        f"report   {seconds:5.1f} s, {len(page) / 1e6:.1f} MB, {pictures} pictures, {plans} plans"
    )
    if options.keep:
        options.keep.write_bytes(page)
    if seconds >= MOST_SECONDS or len(page) >= MOST_BYTES:
        sys.exit("The report is over its budget.")


if __name__ == "__main__":
    main()
