"""How a team's effect changes with a project's size, and where PBIL stops working.

    python examples/study/run.py [FOLDER]

It needs the extra `tune`, and takes five or six minutes on two cores. FOLDER (by default `study`)
gets the instances, the campaign files, the tables and the pictures. docs/study.md reads them.
Stopped, the same command carries on.
"""

import argparse
import json
import shlex
import subprocess
import sys
from pathlib import Path

import tomli_w

from tspmp_core import generate, write_instance

TEAMS = {
    "": [],
    "-fast": [{"members": ["e1", "e2"], "factor": 0.5}],
    "-slow": [{"members": ["e1", "e2"], "factor": 1.5}],
}
HYBRID = {"algorithm": "hybrid"}
SPACE = {
    "learning_rate": {"low": 0.01, "high": 0.9, "log": True},
    "mutation_rate": {"low": 0.001, "high": 0.3, "log": True},
    "mutation_shift": {"low": 0.01, "high": 0.5, "log": True},
    "population": [16, 32, 64, 128],
}
# 19,200 evaluations are the paper's 300 iterations of 64 plans.
FULL = {"sizes": [10, 20, 40, 80, 160], "family": 8, "seeds": 5, "runs": 1_500, "budget": 19_200}
TINY = {"sizes": [4, 6], "family": 2, "seeds": 2, "runs": 20, "budget": 200}
MARKDOWN = ["--format", "markdown"]


class Study:
    def __init__(self, folder, name, sizes, family, seeds, runs, budget):
        self.folder, self.name, self.sizes = folder, name, sizes
        self.family, self.seeds, self.runs, self.budget = family, seeds, runs, budget

    def run(self):
        self.generate("instances", 0, self.family)
        self.generate("training", 100, 2)
        self.generate("validation", 200, 1)
        algorithms = {"published": {}, "tuned": self.tune(), "hybrid": HYBRID}

        paper = self.campaign("paper", self.seeds, {}, with_teams(algorithms))
        plain = ["-c", "published", "-c", "tuned", "-c", "hybrid"]
        self.analyse("algorithms", paper, "hybrid", plain)
        self.analyse("teams", paper, "hybrid", ["-c", "hybrid*"])
        self.write("pivot.md", self.tspmp("results", paper, *plain, "--pivot", *MARKDOWN))

        # Two checks of the causes: finer shares of a day, and overwork that only slows people down.
        fine = self.campaign("fine", 2, {"levels": 41}, with_teams({"hybrid": HYBRID}))
        self.analyse("teams-fine", fine, "hybrid")
        both = {"published": {}, "hybrid": HYBRID}
        normalise = self.campaign("normalise", 2, {"overwork": "normalise"}, both)
        self.analyse("normalise", normalise, "hybrid")

    def generate(self, part, first_seed, count):
        """Write `count` projects of each size. No two parts of the study share a seed."""
        (self.folder / part).mkdir(parents=True, exist_ok=True)
        for tasks in self.sizes:
            for seed in range(first_seed, first_seed + count):
                project = generate(tasks, employees=10, skills=10, seed=1_000 * tasks + seed)
                write_instance(project, self.folder / part / f"{project.name}.conf")

    def tune(self):
        """PBIL's best settings, found on other projects than those of the study."""
        tuning = {
            "name": f"{self.name}-tuning",
            "instances": ["training/*.conf"],
            "test_instances": ["validation/*.conf"],
            "runs": self.runs,
            "defaults": {"evaluations": self.budget},
            "space": SPACE,
        }
        self.write("tuning.toml", tomli_w.dumps(tuning))
        result = self.tspmp("tune", "tuning.toml", "--format", "json")
        self.write("tuning.json", result)
        return json.loads(result)["best"]

    def campaign(self, part, seeds, defaults, configurations):
        campaign = {
            "name": f"{self.name}-{part}",
            "instances": ["instances/*.conf"],
            "seeds": seeds,
            "defaults": {"evaluations": self.budget, **defaults},
            "configurations": [{"name": name, **one} for name, one in configurations.items()],
        }
        self.write(f"{part}.toml", tomli_w.dumps(campaign))
        self.tspmp("run", f"{part}.toml")
        by_size = self.tspmp("results", campaign["name"], "--by", "tasks", *MARKDOWN)
        self.write(f"{part}-results.md", by_size)
        return campaign["name"]

    def analyse(self, title, campaign, baseline, selection=()):
        """Compare the selected configurations size by size, in a table and in a picture."""
        chosen = [*selection, "--baseline", baseline, "--by", "tasks"]
        self.write(f"{title}.md", self.tspmp("compare", campaign, *chosen, "--details", *MARKDOWN))
        self.tspmp("plot", campaign, "trend", *chosen, "--no-title", "-o", f"{title}.png")

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")

    def tspmp(self, *arguments):
        """Show a command, run it in the folder, and return its results."""
        print(f"$ tspmp {shlex.join(arguments)}", flush=True)
        command = [sys.executable, "-m", "tspmp_cli", *arguments]
        done = subprocess.run(command, cwd=self.folder, stdout=subprocess.PIPE, text=True)
        if done.returncode:
            sys.exit(done.returncode)
        return done.stdout


def with_teams(algorithms):
    return {
        name + suffix: settings | {"teams": teams}
        for name, settings in algorithms.items()
        for suffix, teams in TEAMS.items()
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path("study"))
    parser.add_argument("--tiny", action="store_true", help="Only try the commands out.")
    given = parser.parse_args()
    name, scale = ("tiny-study", TINY) if given.tiny else ("study", FULL)
    try:
        Study(given.folder / "tiny" if given.tiny else given.folder, name, **scale).run()
        print(f"The tables and pictures are in {given.folder}.")
    except KeyboardInterrupt:
        sys.exit(130)
