"""The pivot table, results by size, gaps and hypervolume."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from support.studies import study_of
from tspmp_core import InputError, compare, generate, select, summarise
from tspmp_core.records import Record
from tspmp_core.stats.fronts import reference_point
from tspmp_core.stats.pivot import pivot
from tspmp_core.stats.size_results import summarise_by

BASE = np.linspace(2, 3, 10)


def sized(study, *tasks):
    """`study`, on generated projects with these numbers of tasks."""
    names = [one.name for one in study.campaign.instances]
    projects = {
        name: generate(tasks=size).model_copy(update={"name": name})
        for name, size in zip(names, tasks, strict=True)
    }
    campaign = study.campaign.model_copy(update={"instances": tuple(projects.values())})
    groups = tuple(replace(g, instance=projects[g.instance.name]) for g in study.groups)
    return replace(study, campaign=campaign, groups=groups)


def best(table):
    return [[cell.configuration for cell in row.cells if cell.best] for row in table.rows]


@pytest.mark.parametrize("seeds", [9, 70])
def test_marks_and_ranks_are_those_of_compare(seeds):
    random = np.random.default_rng(seeds)

    def runs(c):
        return random.normal(9 + c / 2, 1, seeds) * random.choice([1, -1], seeds, p=[0.9, 0.1])

    study = study_of(*({f"c{c}": runs(c) for c in range(4)} for _ in range(4)))
    table, comparison = pivot(study, baseline="c1"), compare(study, "c1")
    cells = [cell for row in table.rows for cell in row.cells if cell.verdict]
    assert [(one.verdict, one.p_holm) for one in cells] == [
        (one.verdict, one.p_holm) for one in comparison.contrasts
    ]
    assert table.mean_ranks == comparison.post_hoc.mean_ranks
    hits = [cell.p_holm for row in pivot(study, "hit-rate", "c1").rows for cell in row.cells]
    assert [p for p in hits if p] == [one.hit_rate_p_holm for one in comparison.contrasts]


def test_the_best_is_neither_a_lucky_run_nor_another_goal():
    lucky = [1, *-BASE[1:]]
    study = study_of(
        {"a": BASE, "b": lucky, "c": BASE / 9, "d": BASE * 2},
        {"a": -BASE, "b": lucky, "c": BASE / 9, "d": -BASE},
        {"a": BASE, "b": BASE, "c": BASE / 9, "d": BASE},
        settings={"c": {"cost_weight": 0}},
    )
    assert best(pivot(study)) == [["a"], ["b"], []]
    assert best(pivot(study, "duration")) == [["c"]] * 3
    assert best(pivot(study, "hit-rate")) == [["a", "c", "d"], ["c"], []]
    assert pivot(study).rows[0].cells[1][1:5] == (1, None, 1, 10)


def test_a_size_has_no_mean_over_only_its_easy_instances():
    easy, hard = {"a": BASE, "b": BASE * 2}, {"a": -BASE, "b": BASE * 8}
    study = sized(study_of(easy, easy, easy, hard), 5, 9, 5, 9)
    rows = [
        (one.size.label, one.solved, one.hit_rate, one.rank, one.objective)
        for one in summarise_by(study, "tasks").sizes
    ]
    assert rows == [
        ("5", 2, 1, 1, 2.5), ("5", 2, 1, 2, 5), ("9", 1, 0.5, 1.5, None), ("9", 2, 1, 1.5, 12.5),
    ]  # fmt: skip
    assert best(pivot(study, by="tasks")) == [["a"], ["b"]]
    for size, part in compare(study, by="tasks").sizes:
        assert part == compare(select(study, size.instances))


def test_gaps_are_to_the_record_of_each_groups_own_model(monkeypatch):
    record = Record.model_construct(objective=2.0, bound=1.6)
    monkeypatch.setattr(
        "tspmp_core.stats.summary.best_known", lambda _, model: None if model.deadline else record
    )
    study = study_of({"a": [2, 3, 4, -1], "b": [2], "c": [-1]}, settings={"b": {"deadline": 9}})
    a, b, c = summarise(study).groups
    assert (a.best_known, a.best_known_gap) == (2, (0.5, 0.5, 0.5, 0, 1))
    assert a.bound_gap == pytest.approx((0.875, 0.625, 0.875, 0.25, 1.5))
    assert (b.best_known, b.best_known_gap, c.best_known, c.best_known_gap) == (None, None, 2, None)
    assert [cell.value for cell in pivot(study, "gap").rows[0].cells] == [0.5, None, None]


@pytest.mark.parametrize(
    ("measure", "cause"),
    [("gap", "no best known plan"), ("hypervolume", "keeps fronts"), ("costs", "mean 'cost'")],
)
def test_a_measure_that_the_study_lacks_is_refused(measure, cause):
    with pytest.raises(InputError, match=cause):
        pivot(study_of({"a": BASE}), measure)


def test_a_larger_hypervolume_wins_whatever_the_objective_and_the_weights():
    settings = {"a": {"algorithm": "nsga2"}, "b": {"algorithm": "nsga2", "cost_weight": 0}}
    study = sized(study_of({"a": [*BASE[:9], -1], "b": BASE * 2}, settings=settings), 5)
    corner = np.array(reference_point(study.campaign.instances[0]))
    shapes = [[[0.5, 0.5]], [[0.25, 0.75], [0.5, 0.5]]]  # They cover 4/16 and 5/16.
    groups = (
        replace(
            g, fronts=dict.fromkeys(np.flatnonzero(g.runs["feasible"]).tolist(), corner * shape)
        )
        for g, shape in zip(study.groups, shapes, strict=True)
    )
    study = replace(study, groups=tuple(groups))
    a, b = summarise(study).groups
    assert (a.hypervolume.min, a.reference_point) == (0, tuple(corner))
    shares = [one.hypervolume for one in summarise_by(study, "tasks").sizes]
    assert shares == pytest.approx([0.9 * 4 / 16, 5 / 16])
    assert b.hypervolume.mean == pytest.approx(corner.prod() * 5 / 16)
    comparison = compare(study)
    (contrast,) = comparison.contrasts
    assert (contrast.verdict, contrast.p, contrast.a12) == ("better", 2 / 1024, 1)
    assert contrast.hypervolume.relative == pytest.approx(5 / 3.6 - 1)
    assert comparison.finding.startswith("b beats a in hypervolume: its runs have 39% more")
    assert best(pivot(study)) == [["b"]]
    assert compare(study, measure="objective").contrasts[0].verdict == "incomparable"


def test_the_tables_of_results_load_neither_scipy_nor_numba():
    code = """
import sys
from support.studies import study_of
from tspmp_cli.views import pivot, sizes
from tspmp_core.stats.pivot import pivot as pivot_of, summarise_by
study = study_of({"a": range(1, 61), "b": range(2, 62)})
pivot.show_pivot(pivot_of(study))
sizes.show_sizes(summarise_by(study, "arcs"))
sys.exit(" ".join({"scipy", "numba"} & sys.modules.keys()) or 0)
"""
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], check=True)
