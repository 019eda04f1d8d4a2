"""What `check` found in a file, as JSON and as lines of text."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tspmp_core import AlgorithmCheck, Campaign, Instance
from tspmp_core.errors import listing
from tspmp_core.formats.checking import CheckResult
from tspmp_core.overview import overview
from tspmp_core.stats.sweeps import setting_text
from tspmp_core.text import count


def check_report(file: Path, checked: CheckResult) -> dict[str, Any]:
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
            }
        case AlgorithmCheck() as check:
            kind = "algorithm"
            summary = {k: v for k, v in vars(check).items() if k not in ("algorithm", "problems")}
    problems = [
        {"file": one.source, "place": one.place, "cause": one.cause, "remedy": one.remedy}
        for one in checked.problems
    ]
    return {"file": str(file), "kind": kind, "problems": problems, "summary": summary}


def report_lines(report: dict[str, Any]) -> Iterator[str]:
    """A `check_report` for people: the number of problems, then the file's summary."""
    problems = len(report["problems"])
    yield f"{report['file']}: {count(problems, 'problem') if problems else 'no problems'}"
    if report["kind"]:
        facts = _FACTS[report["kind"]]
        yield from (f"  {label:<20}{fact}" for label, fact in facts(report["summary"]) if fact)


def _instance_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    sizes = [count(summary[f"{noun}s"], noun) for noun in ("task", "employee", "skill")]
    sizes += count(summary["arcs"], "dependency", "dependencies"), count(summary["teams"], "team")
    path = summary["critical_path"]
    route = " → ".join(path if len(path) <= 20 else [*path[:9], "…", *path[-9:]])
    sole = [f"{skill} ({name})" for skill, name in summary["sole_holders"].items()]
    yield "Size", ", ".join(sizes)
    yield "Workload", f"{summary['workload']:,.10g}"
    yield "Critical path", f"{route} (workload {summary['critical_workload']:,.10g})"
    yield "Only one person has", listing(sole, 20)
    yield "No task needs", listing(summary["unused_skills"], 20)
    yield "Skilled for no task", listing(summary["unusable_employees"], 20)


def _campaign_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    instances, configurations = summary["instances"], summary["configurations"]
    factors = count(len(instances), "instance"), count(len(configurations), "configuration")
    seeds, jobs = count(summary["seeds"], "seed"), count(summary["total"], "job")
    yield "Campaign", summary["name"]
    yield "Size", f"{' × '.join(factors)} × {seeds} = {jobs}"
    yield "Instances", listing(instances)
    yield "Configurations", listing(configurations)


def _algorithm_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    settings = [f"{key} = {setting_text(value)}" for key, value in summary["settings"].items()]
    budget = count(summary["evaluations"], "evaluation")
    yield "Settings", listing(settings, 20)
    yield "Code", f"revision {summary['revision']}, digest {summary['code_digest'][:12]}"
    yield "Tried in", f"{count(summary['runs'], 'run')}, with a usual budget of {budget}"
    yield from (("Note", note) for note in summary["notes"])


_FACTS = {"instance": _instance_facts, "campaign": _campaign_facts, "algorithm": _algorithm_facts}
