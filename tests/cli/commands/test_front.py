import json

import pytest

from support.command import tspmp, tspmp_json
from tspmp_core import generate, write_instance

QUICK = "--points", 4, "--evaluations", 3_000


@pytest.fixture
def project(tmp_path):
    write_instance(generate(8, 4, seed=2), tmp_path / "project.conf")
    return tmp_path / "project.conf"


def test_the_saved_plans_score_as_listed(project, tmp_path):
    folder = tmp_path / "plans"
    plans = tspmp_json("front", project, *QUICK, "--team", "e1,e2=0.8", "-o", folder)["plans"]
    assert len(list(folder.iterdir())) == len(plans) > 1
    scored = tspmp_json("evaluate", project, folder / "plan-2.json")
    assert scored["feasible"]
    assert (scored["duration"], scored["cost"]) == (plans[1]["duration"], plans[1]["cost"])


def test_the_table_has_a_row_for_each_plan(project):
    head, *rows = tspmp("front", project, *QUICK, "--format", "csv").stdout.splitlines()
    assert head.startswith("plan,duration,cost,objective")
    assert [row.split(",")[0] for row in rows[:2]] == ["1", "2"]


def test_an_impossible_deadline_is_explained(project):
    done = tspmp("front", project, *QUICK, "--deadline", 0.5, code=1)
    assert "meets the deadline of 0.5" in done.stderr
    assert not done.stdout


def test_a_folder_holds_one_front_and_loses_none(project, tmp_path):
    def saved(folder):
        return [json.loads(file.read_text())["cost"] for file in sorted(folder.glob("plan-?.json"))]

    folder = tmp_path / "plans"
    longer = tspmp_json("front", project, *QUICK, "-o", folder)["plans"]
    assert "Moved" not in tspmp("front", project, *QUICK, "-o", folder).stderr
    (folder / "plan-mine.json").write_text("mine")
    done = tspmp("front", project, *QUICK, "--points", 2, "-o", folder)
    assert f"to {folder / 'earlier-1'}" in done.stderr
    assert len(saved(folder)) == 2 < len(longer)
    assert saved(folder / "earlier-1") == [plan["cost"] for plan in longer]
    assert (folder / "plan-mine.json").read_text() == "mine"
