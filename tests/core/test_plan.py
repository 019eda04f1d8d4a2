"""`Plan`, and the names of earlier releases."""

import copy
import pickle
import subprocess
import sys
from datetime import date

import pytest

from tspmp_core import Calendar, evaluate, explain, generate, read_plan, solve, write_plan

PROJECT = generate(12, 3, arc_density=0.3)


def test_a_plan_is_frozen_and_keeps_all_that_decides_its_schedule(tmp_path):
    run = solve(PROJECT, overwork="wait", levels=3, evaluations=3_000)
    dated = explain(PROJECT, run.plan).with_dates(Calendar(start=date(2030, 1, 7)))
    write_plan(dated, tmp_path / "plan.json")
    read = read_plan(tmp_path / "plan.json", PROJECT)
    for plan in (dated.plan, read, copy.deepcopy(read), pickle.loads(pickle.dumps(read))):
        assert (plan.shares, plan.order) == (run.dedication, run.order)
        assert evaluate(PROJECT, plan) == run.score
        assert explain(PROJECT, plan).schedule == dated.schedule
    with pytest.raises(AttributeError, match="frozen"):
        read.order = None


def test_moved_modules_are_found_under_their_old_paths():
    code = """
from tspmp_worker.submission import Receipt
from tspmp_core.model.campaign import Campaign
import importlib, tspmp_core.compat.paths as paths
assert all(importlib.import_module(old).__name__ == new for old, new in paths.MOVED.items())
"""
    subprocess.run([sys.executable, "-c", code], check=True)
