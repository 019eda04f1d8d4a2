"""Set the records of the public instances, with long runs of hybrid and the lower bound.

Only improvements are kept, and the file is saved after every run. So it can be stopped at any
moment, and the next call carries on with new seeds.
"""

import argparse
import json
import math
import time
from fnmatch import fnmatch
from pathlib import Path
from statistics import fmean
from typing import Any

from common import PUBLIC, best_known, print_table, require_instances
from tspmp_core import HybridSettings, Instance, ModelSettings, lower_bound, read_instance, solve
from tspmp_core.formats.text.output import replacing
from tspmp_core.records.content import content_of, payroll
from tspmp_core.records.lookup import OVERWORK_RULES, RECORDS_FILE, packed, read_records

LENGTHS = (1, 4, 8, 16, 8, 32)
"""The budgets of an instance's runs, in default budgets. All but the first repeat in turn."""
WIDEST_GAP = 0.03
"""Beyond this gap, it is more likely the bound that is poor than the plan."""
NARROWEST_GAP = 0.015
"""A narrower gap earns as much effort as this one, or an ordinary run could beat its record."""
PROVEN = 1e-6
"""A record this close to its bound has nothing left to gain."""
REFERENCE = {row["instance"]: float(row["objective"]) for row in best_known() + best_known(True)}

Line = dict[str, Any]


def gap(line: Line) -> float:
    return line["objective"] / line["bound"] - 1


def is_beaten(line: Line) -> bool:
    """Whether the reference values, which another program found, have a better objective."""
    return round(line["objective"], 5) > REFERENCE[f"{line['instance']}.conf"]


def search(instance: Instance, line: Line) -> None:
    """Run the next seed, and keep its plan if it is better."""
    seed, model = line["runs"], ModelSettings(overwork=line["overwork"])
    length = LENGTHS[seed and 1 + (seed - 1) % (len(LENGTHS) - 1)]
    budget = length * HybridSettings().samples(instance, model)
    run = solve(instance, "hybrid", model, seed=seed, evaluations=budget)
    line.update(runs=seed + 1, spent=line["spent"] + run.evaluations)
    if run.score.feasible and run.score.objective < line["objective"] * (1 - 1e-11):
        line.update(run.score.model_dump(include={"objective", "duration", "cost"}))
        line.update(seed=seed, evaluations=budget, revision=run.revision)
        line["plan"] = packed(run.dedication, content_of(instance))


def prove(instance: Instance, line: Line, effort: float) -> None:
    """Compute the bound, and keep it if it is higher."""
    bound = lower_bound(instance, ModelSettings(overwork=line["overwork"]), effort=effort).value
    if bound >= line["bound"]:
        line.update(bound=bound, effort=effort)


def save(lines: list[Line], path: Path) -> None:
    found = [line for line in lines if "plan" in line]
    assert all(gap(line) > -1e-9 for line in found if line["bound"]), "a plan beats the bound"
    text = "".join(json.dumps(line, separators=(",", ":"), sort_keys=True) + "\n" for line in found)
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def improve(path: Path, minutes: float, effort: float, only: str) -> list[Line]:
    """Fill in what is missing, and then spend the time where there is most to gain."""
    end = time.process_time() + 60 * minutes
    known = read_records(path) if path.exists() else {}
    instances = {file.stem: read_instance(file) for file in PUBLIC.values()}
    lines = []
    for name, instance in instances.items():
        digest = content_of(instance).digest
        for rule in OVERWORK_RULES:
            new = {"instance": name, "digest": digest, "overwork": rule, "objective": math.inf}
            new |= {"bound": 0.0, "effort": 0, "runs": 0, "spent": 0}
            lines.append(known.get((digest, rule), new) | {"payroll": payroll(instance)})

    for line in lines:
        instance = instances[line["instance"]]
        while "plan" not in line:
            search(instance, line)
        if not line["bound"] or (line["effort"] < effort and time.process_time() < end):
            prove(instance, line, effort)
            save(lines, path)

    def need(line: Line) -> float:
        if gap(line) < PROVEN:
            return 0
        room = min(max(gap(line), NARROWEST_GAP), WIDEST_GAP)
        if is_beaten(line):
            room = 10 * WIDEST_GAP
        return room * len(instances[line["instance"]].tasks) / line["spent"]

    while time.process_time() < end:
        line = max((one for one in lines if fnmatch(one["instance"], only)), key=need)
        before = line["objective"]
        search(instances[line["instance"]], line)
        save(lines, path)
        if line["objective"] < before:
            change = f"{before:.5f} → {line['objective']:.5f}"
            print(f"{line['instance']}, {line['overwork']}: {change}", flush=True)
    return lines


def report(lines: list[Line]) -> None:
    """Print the table of `docs/records.md`, and name each record that is beaten."""
    rows: dict[str, list[str]] = {}
    for line in lines:
        cells = f"{line['objective']:.5f}", f"{line['bound']:.5f}", f"{100 * gap(line):.2f}"
        rows.setdefault(line["instance"], [line["instance"]]).extend(cells)
    means = ["Mean"]
    for rule in OVERWORK_RULES:
        means += ["", "", f"{100 * fmean(gap(x) for x in lines if x['overwork'] == rule):.2f}"]
    head = ["Instance", "Default model", "Bound", "Gap, %", "`normalise`", "Bound", "Gap, %"]
    print_table(head, [*rows.values(), means])
    for line in filter(is_beaten, lines):
        print(f"{line['instance']}, {line['overwork']}: worse than in benchmarks/reference/")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=0, help="CPU minutes to spend")
    parser.add_argument("--effort", type=float, default=1, help="redo bounds of less effort first")
    parser.add_argument("--file", type=Path, default=RECORDS_FILE, help="the records to improve")
    parser.add_argument("--only", default="*", help="search only the instances of this pattern")
    options = parser.parse_args()
    require_instances()
    report(improve(options.file, options.minutes, options.effort, options.only))


if __name__ == "__main__":
    main()
