import json
import statistics
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from support.studies import runs_of, study_of
from tspmp_core import summarise

OBJECTIVES = st.lists(st.integers(-40, 400).map(lambda tenths: tenths / 10), max_size=6)


def only_group(objectives):
    return summarise(study_of({"a": objectives})).groups[0]


@given(st.lists(OBJECTIVES, min_size=1, max_size=6))
def test_figures_are_those_of_the_feasible_runs_in_the_campaigns_order(samples):
    results = summarise(study_of({f"c{c}": sample for c, sample in enumerate(samples)}))
    assert [group.configuration for group in results.groups] == [
        f"c{c}" for c in range(len(samples))
    ]
    for sample, group in zip(samples, results.groups, strict=True):
        good = [value for value in sample if value >= 0]
        assert (group.runs, group.feasible) == (len(sample), len(good))
        if not good:
            assert group.objective is group.duration is group.cost is None
            continue
        sd = statistics.stdev(good) if good[1:] else None
        expected = statistics.mean(good), sd, statistics.median(good), min(good), max(good)
        assert group.objective == pytest.approx(expected)
        assert group.cost.mean == pytest.approx(300_000 * expected[0])
        assert group.best.seed == sample.index(min(good))


def test_groups_keep_their_own_runs_across_blocks():
    study = study_of({f"c{c}": np.full(5_000, c + 0.1) for c in range(9)})
    spreads = [group.objective[:2] for group in summarise(study).groups]
    assert spreads == [(c + 0.1, 0) for c in range(9)]


@pytest.mark.parametrize(("hits", "runs"), [(0, 1), (1, 1), (0, 20), (7, 20), (20, 20)])
def test_the_hit_rate_has_wilsons_interval(hits, runs):
    group = only_group([1] * hits + [-1] * (runs - hits))
    assert group.hit_rate == hits / runs
    assert group.hit_rate_interval == pytest.approx(
        binomtest(hits, runs).proportion_ci(0.95, "wilson")
    )


def test_the_best_run_is_feasible_if_any_is_and_has_the_lowest_seed_among_equals():
    assert only_group([-0.1, 5000]).best.score.objective == 5000
    assert only_group(runs_of([2, 2, 3], [9, 4, 1])).best.seed == 4
    assert only_group(runs_of([3, 2], [0, 2**63 - 1])).best.seed == 2**63 - 1
    closest = only_group([-3, -1, -2]).best
    assert (closest.seed, closest.score.feasible) == (1, False)


def test_json_is_strict_and_marks_a_partial_campaign():
    data = summarise(study_of({"free": [0, 0], "waiting": []})).to_json()
    free, waiting = json.loads(json.dumps(data, allow_nan=False))["groups"]
    assert (data["partial"], data["done"], data["total"]) == (True, 2, 4)
    assert free["objective"] == {"mean": 0, "sd": 0, "median": 0, "min": 0, "max": 0}
    assert (free["best"]["seed"], free["best"]["fitness"]) == (0, None)
    assert waiting["best"] is waiting["hit_rate"] is waiting["objective"] is None


def test_results_need_neither_scipy_nor_numba():
    code = (
        "import sys, tspmp_cli.main, tspmp_cli.views.results, tspmp_core.stats.selection;"
        "print({'scipy', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
