"""`tspmp front` with an algorithm that finds the whole front in one run."""

import json

from typer.testing import CliRunner

from tspmp_cli.main import app
from tspmp_core import evaluate, generate, read_plan, write_instance


def test_nsga2_s_plans_are_saved_with_their_orders(tmp_path):
    write_instance(project := generate(8, 4, seed=3), path := tmp_path / "project.json")
    options = "--algorithm nsga2 --overwork wait --points 4 --evaluations 2000 --format json"
    done = CliRunner().invoke(app, ["front", str(path), *options.split(), "-o", str(tmp_path)])
    plans = json.loads(done.stdout)["plans"]
    assert [plan["evaluations"] for plan in plans] == [2000] * 4
    for number, plan in enumerate(plans, 1):
        score = evaluate(project, read_plan(tmp_path / f"plan-{number}.json", project))
        assert (score.feasible, score.duration, score.cost) == (
            True,
            plan["duration"],
            plan["cost"],
        )
