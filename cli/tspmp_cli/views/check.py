"""What `check` found in a file, as JSON and as lines of text."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from tspmp_cli.views.tuning import tuning_facts, tuning_summary
from tspmp_core import AlgorithmCheck, Campaign, Instance
from tspmp_core.errors import listing
from tspmp_core.formats.checking import CheckResult
from tspmp_core.formats.tables.columns import ColumnUse
from tspmp_core.instances.overview import overview
from tspmp_core.stats.sweeps import setting_text
from tspmp_core.text import count
from tspmp_core.tuning.definition import Tuning

_ROW_WORDS = {
    "tasks": ("task",),
    "summaries": ("summary", "summaries"),
    "finished": ("finished", "finished"),
    "parts": ("part of a task", "parts of tasks"),
    "headings": ("heading",),
    "totals": ("total",),
    "other": ("without a name or a workload",) * 2,
}


def check_report(
    file: Path,
    checked: CheckResult,
    columns: Sequence[ColumnUse] = (),
    rows: dict[str, int] | None = None,
) -> dict[str, Any]:
    """One entry of `files` in `tspmp check --format json`."""
    kind, summary = None, None
    match checked.content:
        case Instance() as instance:
            kind, summary = "instance", overview(instance).model_dump(mode="json")
        case Campaign() as campaign:
            kind = "campaign"
            summary = {
                "name": campaign.name,
                "instances": [one.name for one in campaign.instances],
                "configurations": [one.name for one in campaign.configurations],
                "seeds": len(campaign.seed_list),
                "total": campaign.total,
                "changes": {
                    one.name: one.changes.describe(campaign.instances[0])
                    for one in campaign.configurations
                    if one.changes
                },
            }
        case Tuning() as tuning:
            kind, summary = "tuning", tuning_summary(tuning)
        case AlgorithmCheck() as check:
            kind = "model" if check.is_model else "algorithm"
            hidden = (
                "algorithm",
                "problems",
                "is_model",
                "revision" if check.is_model else "measures",
            )
            summary = {key: value for key, value in vars(check).items() if key not in hidden}
    problems = [
        {"file": one.source, "place": one.place, "cause": one.cause, "remedy": one.remedy}
        for one in checked.problems
    ]
    return {
        "file": str(file),
        "kind": kind,
        "problems": problems,
        "summary": summary,
        "columns": [column._asdict() for column in columns],
        "rows": rows or None,
    }


def report_lines(report: dict[str, Any]) -> Iterator[str]:
    """A `check_report` for people: the number of problems, then the file's summary."""
    problems = len(report["problems"])
    yield f"{report['file']}: {count(problems, 'problem') if problems else 'no problems'}"
    if report["kind"]:
        facts = _FACTS[report["kind"]]
        yield from (f"  {label:<20}{fact}" for label, fact in facts(report["summary"]) if fact)
    if rows := report["rows"]:
        kinds = ", ".join(count(n, *_ROW_WORDS[kind]) for kind, n in rows.items() if n)
        yield f"  {'Rows':<20}{sum(rows.values()):,}: {kinds}"
    yield from _column_lines(report["columns"])


def _column_lines(columns: list[dict[str, Any]]) -> Iterator[str]:
    """For each table, a line for each column that was read, and one for the rest."""
    for (file, sheet, table), group in groupby(columns, itemgetter("file", "sheet", "table")):
        own = [(f"{c['heading']:.40}" or f"column {c['letter']}", c["field"]) for c in group]
        yield f"  {table.capitalize()}, from {f'sheet {sheet}' if sheet else Path(file).name}"
        read = [(heading, field) for heading, field in dict.fromkeys(own) if field]
        width = max([15, *(len(heading) for heading, _ in read)])
        yield from (f"    {heading:<{width}} → {field}" for heading, field in read)
        if ignored := list(dict.fromkeys(heading for heading, field in own if not field)):
            yield f"    Ignored: {listing(ignored, 20)}"


def _instance_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    sizes = [count(summary[f"{noun}s"], noun) for noun in ("task", "employee", "skill")]
    sizes += count(summary["arcs"], "dependency", "dependencies"), count(summary["teams"], "team")
    path = summary["critical_path"]
    route = " → ".join(path if len(path) <= 20 else [*path[:9], "…", *path[-9:]])
    sole = [f"{skill} ({name})" for skill, name in summary["sole_holders"].items()]
    yield "Size", ", ".join(sizes)
    unit = f" person-{summary['time_unit']}s" if summary["time_unit"] else ""
    yield "Workload", f"{summary['workload']:,.10g}{unit}"
    yield "Ranges", listing([f"{name} ({a:g}–{b:g})" for name, (a, b) in summary["ranges"].items()])
    yield "Critical path", f"{route} (workload {summary['critical_workload']:,.10g})"
    yield "Only one person has", listing(sole, 20)
    yield "No task needs", listing(summary["unused_skills"], 20)
    yield "Skilled for no task", listing(summary["unusable_employees"], 20)
    part_time = summary["availability"].items()
    yield "Part time", listing([f"{name} ({100 * share:.4g}%)" for name, share in part_time], 20)
    for title, key in ("Max people", "max_people"), ("Min people", "min_people"):
        yield title, listing([f"{name} ({n})" for name, n in summary[key].items()])
    yield "Speed", listing([f"{name} ({speed:g})" for name, speed in summary["speed"].items()], 20)
    for rule, names in summary["rules"].items():
        title = "Takes nobody" if rule.startswith("max_people") else rule.replace("_", " ")
        yield title.capitalize(), listing(names)
    if calendar := summary["calendar"]:
        week = f", working {', '.join(calendar['week'])}" if "week" in calendar else ""
        holidays = count(len(calendar["holidays"]), "holiday")
        yield "Calendar", f"from {calendar['start']}, with {holidays}{week}"
    yield "Settings", _settings_text(summary["settings"])


def _campaign_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    instances, configurations = summary["instances"], summary["configurations"]
    factors = count(len(instances), "instance"), count(len(configurations), "configuration")
    seeds, jobs = count(summary["seeds"], "seed"), count(summary["total"], "job")
    yield "Campaign", summary["name"]
    yield "Size", f"{' × '.join(factors)} × {seeds} = {jobs}"
    yield "Instances", listing(instances)
    yield "Configurations", listing(configurations)
    for name, changes in list(summary["changes"].items())[:20]:
        yield "Changes", f"{name}: {changes}"


def _algorithm_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    budget = count(summary["evaluations"], "evaluation")
    yield "Settings", _settings_text(summary["settings"])
    yield "Code", f"revision {summary['revision']}, digest {summary['code_digest'][:12]}"
    yield "Tried in", f"{count(summary['runs'], 'run')}, with a usual budget of {budget}"
    yield from (("Note", note) for note in summary["notes"])


def _model_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Settings", _settings_text(summary["settings"])
    yield "Measures", listing(summary["measures"], 40)
    yield "Code", f"digest {summary['code_digest'][:12]}"
    yield (
        "Tried on",
        f"{count(summary['runs'], 'project')}, with {summary['evaluations']} plans each",
    )


def _settings_text(settings: dict[str, Any]) -> str:
    return listing([f"{key} = {setting_text(value)}" for key, value in settings.items()], 20)


_FACTS = {
    "instance": _instance_facts,
    "campaign": _campaign_facts,
    "tuning": tuning_facts,
    "algorithm": _algorithm_facts,
    "model": _model_facts,
}
