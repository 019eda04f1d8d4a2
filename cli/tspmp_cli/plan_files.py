"""Saving and opening plans for the commands."""

import json
import re
import shlex
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import tspmp_core as core
from tspmp_cli.console import say
from tspmp_core.formats.plans import check_plan_suffix
from tspmp_core.formats.text.inline_toml import inline_toml
from tspmp_core.formats.text.output import write_json

Record = dict[str, Any]


def plan_record(run: "core.RunResult", plan: "core.Explanation") -> Record:
    """A run with its names, schedule and violations, as a plan file."""
    return run.to_json() | plan.to_json()


def save_run(run: "core.RunResult", plan: "core.Explanation", path: Path) -> None:
    """Write a run's plan, and say how to score it again."""
    suffix = check_plan_suffix(path)
    if suffix in (".json", ""):
        write_json(plan_record(run, plan), path)
    else:
        core.write_plan(plan, path)
    command = ["tspmp", "evaluate", "INSTANCE", str(path)]
    if suffix == ".csv":
        for key, value in plan.settings.to_json().items():
            command += ["--set", f"{key}={inline_toml(value)}"]
    say(f"Wrote {path}. To score it again: {shlex.join(command)}")


def save_front(records: Sequence[Record], folder: Path) -> None:
    """Write plan-1.json and so on. Another front in `folder` moves to a subfolder first."""
    new = {folder / f"plan-{number}.json": record for number, record in enumerate(records, 1)}
    old = [path for path in folder.iterdir() if re.fullmatch(r"plan-[1-9][0-9]*\.json", path.name)]
    if not all(path in new and _has_same_run(path, new[path]) for path in old):
        aside = next(place for n in count(1) if not (place := folder / f"earlier-{n}").exists())
        aside.mkdir()
        for path in old:
            path.rename(aside / path.name)
        say(f"Moved the plans that were in {folder} to {aside}.")
    for path, record in new.items():
        write_json(record, path)
    say(f"Wrote the plans to {folder}, numbered from plan-1.json.")


def _has_same_run(path: Path, record: Record) -> bool:
    """Whether the file has this run, however long its search took."""
    untimed = {"seconds": None}
    try:
        saved: Record = json.loads(path.read_bytes()) | untimed
    except (OSError, ValueError, TypeError):
        return False
    return json.dumps(saved) == json.dumps(record | untimed)


def explain_file(
    instance: "core.Instance", path: Path, given: Mapping[str, Any]
) -> "core.Explanation":
    """Explain a plan file under its own settings, if it has any. Those `given` come first."""
    plan = core.read_plan(path, instance)
    if own := [key for key in plan.settings.to_json() if key not in given]:
        say(f"Using the settings in {path}: {', '.join(own)}.")
    return core.explain(instance, plan, plan.settings_for(instance, given))
