"""docs/reference/json.md has every field that the commands print, and no other."""

import json
import re

import typer
from typer.testing import CliRunner

from support.algorithms import write_search
from support.command import ROOT, tspmp
from support.servers import eventually
from tspmp_cli.main import app
from tspmp_core import read_campaign, read_instance, write_instance

PAGE = (ROOT / "docs" / "reference" / "json.md").read_text("utf-8")
INDEX, *SECTIONS = re.split(r"^### ", PAGE, flags=re.M)
OBJECTS = dict(section.split("\n", 1) for section in SECTIONS)
PLAIN_TYPES = {
    "boolean": (bool,),
    "integer": (int,),
    "number": (int, float),
    "text": (str,),
    "object": (dict,),
    "null": (type(None),),
}


def table(text):
    """The second cell of a row, by each name in its first. Links are reduced to their text."""
    rows = re.findall(r"^\| (`.*?) \| (.*?) \|", re.sub(r"\[(.*?)\]\(.*?\)", r"\1", text), re.M)
    return {name: second for first, second in rows for name in re.findall("`(.*?)`", first)}


def fields_of(name, seen):
    seen.add(name)
    fields = table(OBJECTS[name])
    if included := re.search(r"^The fields of .*", OBJECTS[name], re.M):
        for other in re.findall(r"\[(.*?)\]", included[0]):
            fields = fields_of(other, seen) | fields
    return fields


def mismatches(value, kind, where, seen):
    """How `value` differs from the type `kind`. `seen` gains the objects that it is held to."""
    if " or " in kind:
        tries = (mismatches(value, one, where, seen) for one in kind.split(" or "))
        return min(tries, key=lambda found: (len(found) > 0, f"{where} is not null" in found))
    if kind.startswith("list of ") and isinstance(value, list):
        inner = kind.removeprefix("list of ")
        return [fault for item in value for fault in mismatches(item, inner, f"{where}[]", seen)]
    if kind in OBJECTS and isinstance(value, dict):
        fields = fields_of(kind, seen)
        found = [f"{where}.{key} is not documented in {kind}" for key in value.keys() - fields]
        found += [f"{where}.{key} is not printed" for key in fields.keys() - value]
        for key in fields.keys() & value:
            found += mismatches(value[key], fields[key], f"{where}.{key}", seen)
        return found
    return [] if type(value) in PLAIN_TYPES.get(kind, ()) else [f"{where} is not {kind}"]


def printed(command, *arguments):
    words = [*command.split(), *arguments, "--format", "jsonl" if command == "export" else "json"]
    if command in (
        "run",
        "teams",
        "tune",
    ):  # These start workers, so they get a process of their own.
        return json.loads(tspmp(*words, "--workers", 1).stdout)
    done = CliRunner().invoke(app, list(map(str, words)))
    assert done.stdout, (command, done.stderr, done.exception)
    return json.JSONDecoder().raw_decode(done.stdout)[0]


def test_every_command_that_prints_json_is_listed():
    with_json = {
        name
        for name, command in typer.main.get_command(app).commands.items()
        for option in command.params
        if "--format" in option.opts and {"json", "jsonl"} & set(option.type_descriptor.annotation)
    }
    assert with_json == {command.split()[0] for command in table(INDEX)}


def test_real_output_has_the_documented_fields_and_types(service):
    project, study, plan = (service.folder / n for n in ("project.json", "study.toml", "plan.json"))
    example, model = ROOT / "examples" / "project.toml", ROOT / "examples/models/meetings.py"
    study.write_text(
        f'instances = ["project.json", "{example}"]\nseeds = 3\n'
        '[[configurations]]\nname = "f"\nalgorithm = "nsga2"\noverwork = "normalise"\n'
        "evaluations = 256\n"
        'changes.employees = [{ name = "new", salary = 1 }]\n'
        '[[configurations]]\nname = "p"\noverwork = "normalise"\nsweep = { iterations = [2, 9] }\n'
    )
    tuning, workbook = service.folder / "tuning.toml", service.folder / "project.xlsx"
    tuning.write_text(
        'instances = ["project.json"]\nruns = 20\ntest_seeds = 2\n'
        "[defaults]\nevaluations = 64\n[space]\npopulation = [8, 16]\n"
    )
    write_instance(read_instance(example), workbook)
    service.extend_trial_solver(
        "SOLVER = Solver(TrialSettings, lambda *given: print('at work') or search(*given))"
    )
    service.worker(processes=2)
    client = service.client()
    client.submit(read_campaign(service.campaign_file("stuck", seeds=9, held=[5])))
    failing = service.campaign_file("failing", seeds=2, raises=[0])
    eventually(lambda: client.status("stuck").slow_jobs)
    calls = {
        "solve": [example, "--algorithm", "pbil", "-o", plan],
        "solve --start 2027-01-04": [example, "--algorithm", "pbil", "--no-bound"],
        "evaluate": [example, plan, "--deadline", 1],
        "evaluate --risk": [example, plan, "--uncertainty", 0.1],
        "front": [example, "--points", 2, "--evaluations", 2000],
        "bound": [example, "--effort", 0],
        "check": [project, study, tuning, workbook, plan, write_search(service.folder), model],
        "submit --dry-run": [failing],
        "submit": [failing],
        "wait": ["failing", "--timeout", 120],
        "status": ["failing"],
        "logs": ["failing"],
        "list": [],
        "workers": [],
        "run": [study],
        "results": ["study"],
        "results --pivot": ["study"],
        "results --by tasks": ["study"],
        "compare": ["study"],
        "compare --by tasks": ["study"],
        "export": ["study"],
        "best": ["study", "-i", "project"],
        "tune": [tuning],
        "teams": [example, "--size", 1, "--factor", 0.5, "--seeds", 2, "--algorithm", "pbil"],
    }
    kinds, seen = table(INDEX), set()
    assert calls.keys() == kinds.keys()
    for command, arguments in calls.items():
        assert mismatches(printed(command, *arguments), kinds[command], command, seen) == []
    assert mismatches(printed("status", "tuning"), kinds["status"], "status", seen) == []
    assert seen == OBJECTS.keys(), "no output had the others"
