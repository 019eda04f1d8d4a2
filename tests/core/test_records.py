"""The shipped records, and recognising the instances that they belong to."""

import json
import random
import subprocess
import sys

import pytest

import records as script
from support.command import tspmp, tspmp_json
from tspmp_core import (
    Instance,
    ModelSettings,
    evaluate,
    generate,
    read_instance,
    solve,
    write_instance,
)
from tspmp_core.instances.public import DIGESTS
from tspmp_core.records import best_known, lookup
from tspmp_core.records.content import content_of, payroll

PROJECT = generate(8, 4, seed=3)
TEAM = {"members": [PROJECT.employee_names[0]], "factor": 0.5}


@pytest.fixture(scope="module")
def line():
    """A record of `PROJECT`, set as the shipped ones are."""
    line = {"instance": "ours", "digest": content_of(PROJECT).digest, "overwork": "penalise"}
    line |= {"objective": float("inf"), "bound": 0.0, "effort": 0, "runs": 0, "spent": 0}
    line["payroll"] = payroll(PROJECT)
    script.search(PROJECT, line)
    script.prove(PROJECT, line, 0)
    return line


@pytest.fixture
def record(line, monkeypatch):
    monkeypatch.setattr(lookup, "_shipped", lambda: {(line["digest"], "penalise"): line})
    return best_known(PROJECT)


def edited(kind, **changes):
    """`PROJECT` with changes to its last employee or task."""
    data = PROJECT.model_dump(mode="json")
    data[kind][-1].update(changes)
    return Instance.parse(data)


def disguised(instance):
    """The same project under other names, and in another order."""
    data, rng = instance.model_dump(mode="json", exclude={"name", "skills"}), random.Random(1)
    for kind in ("employees", "tasks"):
        rng.shuffle(data[kind])
        for one in data[kind]:
            one["name"] += "x"
            one.update(
                {key: [f"{n}x" for n in one[key][::-1]] for key in {"skills", "after"} & {*one}}
            )
    return Instance.parse(data)


def test_every_public_instance_has_both_records_and_none_beats_its_bound():
    lines = lookup.read_records(lookup.RECORDS_FILE).values()
    wanted = {(name, rule) for name in DIGESTS for rule in lookup.OVERWORK_RULES}
    assert {(f"{one['instance']}.conf", one["overwork"]) for one in lines} == wanted
    assert all(0 < one["bound"] <= one["objective"] for one in lines)


@pytest.mark.parametrize("rule", lookup.OVERWORK_RULES)
def test_every_shipped_plan_has_its_stated_score(public_instances, rule):
    for path in public_instances.values():
        for instance in (original := read_instance(path), disguised(original)):
            record = best_known(instance, ModelSettings(overwork=rule))
            score = evaluate(instance, record.dedication, record.settings)
            assert (record.instance, record.settings.overwork) == (path.stem, rule)
            assert score.feasible, path
            stated = record.objective, record.duration, record.cost
            assert (score.objective, score.duration, score.cost) == pytest.approx(stated, rel=1e-11)


def test_a_record_is_the_run_that_it_names(record):
    run = solve(PROJECT, seed=record.seed, evaluations=record.evaluations)
    assert (run.dedication, run.score.objective) == (record.dedication, record.objective)
    assert record.gap(record.objective * (1 + 1e-14)) == 0
    assert record.gap(1.1 * record.objective) == pytest.approx(0.1)
    assert record.gap_to_bound(1.2 * record.bound) == pytest.approx(0.2)


def test_only_improvements_are_kept(line):
    unbeatable = line | {"objective": line["bound"], "bound": 1e9, "runs": 0, "plan": []}
    tried = dict(unbeatable)
    script.search(PROJECT, tried)
    script.prove(PROJECT, tried, 0)
    assert tried == unbeatable | {"runs": 1, "spent": 2 * line["spent"]}


@pytest.mark.parametrize("name", ["copy.conf", "copy.toml", "copy.json", "copy.xlsx", "copy"])
def test_a_converted_copy_is_recognised_and_gets_the_plan_in_its_own_order(record, tmp_path, name):
    write_instance(disguised(PROJECT), tmp_path / name)
    copy = read_instance(tmp_path / name)
    score = evaluate(copy, best_known(copy).dedication)
    assert score.feasible
    assert score.objective == pytest.approx(record.objective)


@pytest.mark.parametrize(
    "copy",
    [
        edited("employees", salary=PROJECT.employees[-1].salary + 0.001),
        edited("employees", skills=PROJECT.employees[-1].skills[1:]),
        edited("employees", availability=0.9),
        edited("tasks", workload=PROJECT.tasks[-1].workload + 1),
        edited("tasks", skills=PROJECT.tasks[-1].skills[1:]),
        edited("tasks", after=sorted({*PROJECT.tasks[-1].after} ^ {PROJECT.task_names[0]})),
        edited("tasks", max_people=2),
        Instance.parse(PROJECT.model_dump() | {"teams": [TEAM]}),
        Instance.parse(PROJECT.model_dump() | {"time_unit": "day"}),
        Instance.parse(PROJECT.model_dump() | {"settings": {"levels": 5}}),
    ],
)
def test_an_edited_copy_has_no_record(record, copy):
    assert best_known(copy) is None


@pytest.mark.parametrize(
    ("settings", "holds"),
    [
        ({"penalty": 5, "overwork_weight": 1, "combine": "best", "teams": []}, True),
        ({"delay_cost": 100_000}, True),
        ({"delay_cost": 100_001}, False),
        ({"cost_weight": 2e-6}, False),
        ({"duration_weight": 0.2}, False),
        ({"levels": 21}, False),
        ({"unskilled": "allow"}, False),
        ({"overwork": "wait"}, False),
        ({"deadline": 1e6, "budget": 1e9}, False),
        ({"teams": [TEAM]}, False),
    ],
)
def test_a_record_holds_only_where_feasible_plans_keep_their_scores(record, settings, holds):
    assert best_known(PROJECT, ModelSettings.parse(settings)) == (record if holds else None)


def test_the_lookup_loads_no_heavy_library():
    code = "import sys, tspmp_core.records as r; r.lookup._shipped(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "tspmp_core.records.content" in loaded
    assert not {"numba", "scipy"} & {*loaded}


def test_fetch_saves_plans_that_evaluate_scores(public_instances, tmp_path):
    instance = disguised(read_instance(public_instances["inst20-5-10.conf"]))
    write_instance(instance, tmp_path / "mine.json")
    tspmp("fetch", "--plans", "mine.json", cwd=tmp_path)
    file = "best-known/mine.normalise.plan.json"
    record = best_known(instance, ModelSettings(overwork="normalise"))
    scored = tspmp_json("evaluate", "mine.json", file, cwd=tmp_path)
    assert scored["objective"] == pytest.approx(record.objective)
    assert json.loads((tmp_path / file).read_text())["bound"] == record.bound


def test_fetch_refuses_another_project(tmp_path):
    write_instance(PROJECT, tmp_path / "inst10-5-5.conf")
    refusal = tspmp("fetch", "--plans", "inst10-5-5.conf", cwd=tmp_path, code=2).stderr
    assert "inst10-5-5.conf: is none of the 36 public instances" in refusal
    assert not (tmp_path / "best-known").exists()


@pytest.mark.parametrize("name", sorted(DIGESTS))
def test_a_default_run_does_not_beat_a_record(public_instances, name):
    """The records' own seeds count up from 0, so this one has had no part in them."""
    instance = read_instance(public_instances[name])
    run = solve(instance, seed=10**6)
    assert run.score.objective >= best_known(instance).objective * (1 - 1e-9)
