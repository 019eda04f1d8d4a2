"""Saving and opening plans for the commands."""

import json
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import tspmp_core as core
from tspmp_cli.console import say
from tspmp_cli.options.dates import Dates
from tspmp_cli.options.project import Reading
from tspmp_core.errors import InputError
from tspmp_core.formats.plan_files.settings import changed_settings
from tspmp_core.formats.plans import TO_HAND_OUT, check_plan_suffix, settings_lost_in_csv
from tspmp_core.formats.text.inline_toml import inline_toml
from tspmp_core.formats.text.output import write_json
from tspmp_core.formats.text.source import bad_file
from tspmp_core.model.calendar import holiday_texts
from tspmp_core.model.settings import not_run_unasked, overridden
from tspmp_core.text import and_list
from tspmp_core.usercode.models import model_keys, with_model

Record = dict[str, Any]


def plan_record(run: "core.RunResult", plan: "core.Explanation") -> Record:
    """A run with its names, schedule and violations, as a plan file."""
    return run.to_json() | plan.to_json() | {"measures": run.measures}


def check_output(path: Path | None, *inputs: Path | None, model: object = None) -> None:
    """Refuse a plan's path that has no plan format, or that would replace one of the `inputs`."""
    if path:
        check_plan_suffix(path, has_model=model not in (None, "none"))
        for source in filter(None, inputs):
            if os.path.realpath(source) == os.path.realpath(path):
                raise bad_file(path, "the plan would replace the project", "Choose another name.")


def save_run(
    run: "core.RunResult",
    plan: "core.Explanation",
    path: Path,
    project: Sequence[str] = ("INSTANCE",),
) -> None:
    """Write a run's plan, and say how to score it again."""
    if check_plan_suffix(path) in (".json", ""):
        write_json(plan_record(run, plan), path)
        say(_saved_notice(plan, path, project))
    else:
        save_plan(plan, path, project)


def save_plan(plan: "core.Explanation", path: Path, project: Sequence[str]) -> None:
    """Write a plan, and say how to score it again."""
    core.write_plan(plan, path)
    say(_saved_notice(plan, path, project))


def _saved_notice(plan: "core.Explanation", path: Path, project: Sequence[str]) -> str:
    suffix = check_plan_suffix(path)
    lost = settings_lost_in_csv(plan) if suffix == ".csv" else {}
    if suffix in TO_HAND_OUT or None in lost.values():  # No option lifts a project's limit.
        return f"Wrote {path}. To score the plan again later, also save it as .json or .xlsx."
    command = ["tspmp", "evaluate", project[0], str(path), *project[1:]]
    if file := plan.settings.model_file:
        command += ["--model", file.path]
    for key, value in lost.items():
        command += ["--set", f"{key}={inline_toml(value)}"]
    if suffix == ".csv" and plan.calendar:
        command += ["--start", str(plan.calendar.start)]
        if holidays := holiday_texts(plan.calendar):
            command += ["--holidays", ",".join(holidays)]
    return f"Wrote {path}. To score it again: {shlex.join(command)}"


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


def project_of_plan(instance: Path, reading: Reading, plan: Path | None) -> "core.Instance":
    """Read a project on its plan's calendar, if that has one, as the dates must count alike."""
    from tspmp_core.formats.plan_files.earlier import contents_of

    saved, seen = contents_of(plan).calendar if plan else None, list["core.Calendar | None"]()

    def calendar(own: "core.Calendar | None") -> "core.Calendar | None":
        seen.append(own)
        return reading.dates.calendar(saved or own)

    project = reading.read(instance, calendar=calendar)
    if saved and (own := seen[-1]) and reading.dates.calendar(own) != project.calendar:
        say(f"Using the calendar in {plan}, which differs from the project's.")
    return project


def explain_file(
    instance: "core.Instance", path: Path, given: Mapping[str, Any], dates: Dates | None = None
) -> "core.Explanation":
    """Explain a plan file under its own settings and dates, if it has any. Options come first."""
    saved = core.read_plan(path, instance)
    given = _with_model(given, saved.settings.model_file if saved.settings else None, path)
    settings = saved.settings_for(instance, given)
    calendar = (dates or Dates()).calendar(saved.calendar or instance.calendar)
    if instance.calendar not in (None, calendar):
        say(f"Using the calendar in {path}, which differs from the project's.")
    changes = changed_settings(core.ModelSettings().on(instance), saved.settings or settings)
    _say_settings(f"the settings in {path}", changes, given)
    say_project_settings(instance, {**changes, **given})
    plan = core.explain(instance, core.Plan(saved, saved.order, calendar=calendar), settings)
    if plan.order and not saved.order:
        say(f"{path} has no order of tasks, so they take their people in the default order.")
    elif saved.order and not plan.order and "overwork" not in given:
        say(f"The order of tasks in {path} counts only with --overwork wait.")
    _say_cut_shares(saved, plan)
    return plan


def _with_model(
    given: Mapping[str, Any], saved: "core.ModelFile | None", path: Path
) -> Mapping[str, Any]:
    """Load the model that the user has named. It keeps the plan's values of its own settings."""
    if not saved:
        return with_model(given)
    if "model" not in given:
        raise InputError(not_run_unasked(saved.path)._replace(source=str(path)))
    keys = model_keys(given["model"])
    kept = {key: value for key, value in saved.settings.items() if key in keys}
    _say_settings(f"the model's settings in {path}", kept, given)
    loaded = with_model({**kept, **given})
    if loaded["model"] and loaded["model"].code_digest != saved.code_digest:
        say(f"{given['model']} is not the code that scored {path}, so the score may differ.")
    return loaded


def say_project_settings(instance: "core.Instance", given: Mapping[str, Any]) -> None:
    """Name the settings of the project's own that none of those `given` replaces."""
    if instance.settings:
        own = instance.settings.model_dump(mode="json", exclude_unset=True)
        _say_settings("the project's settings", own, given)


def _say_settings(source: str, settings: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    if kept := [key for key in overridden(settings, given) if key not in given]:
        say(f"Using {source}: {', '.join(_setting(key, settings[key]) for key in kept)}.")


def _setting(key: str, value: Any) -> str:
    if value is None or value == []:
        return f"no {key}"
    return key if key == "teams" else f"{key} = {value}"


def _say_cut_shares(saved: Sequence[Sequence[float]], plan: "core.Explanation") -> None:
    """Under `wait`, nobody gives a task more than their availability, whatever the file says."""
    tasks = plan.instance.task_names
    for employee, asked, given in zip(plan.instance.employees, saved, plan.dedication, strict=True):
        if cut := [name for name, a, b in zip(tasks, asked, given, strict=True) if a > b + 1e-9]:
            say(
                f"{employee.name} is available for {100 * employee.availability:g}%, so their "
                f"share was cut to that on {and_list(cut)}."
            )
