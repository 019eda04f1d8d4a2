import logging
import random
from itertools import combinations, pairwise
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.colors import to_hex

from support.projects import random_instance
from support.studies import AWKWARD_NAMES, MemoryArchive, awkward_campaign, study_of
from tspmp_cli import plots
from tspmp_cli.plots import canvas, fonts, graph_layout, labels
from tspmp_cli.plots.convergence import quartiles
from tspmp_cli.views.plan_chart import dedication_table, gantt_lines
from tspmp_core import Employee, InputError, Instance, Task, Team, compare, explain
from tspmp_core.model import graph
from tspmp_core.stats.archive import best_plan

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

# With the team's factor, `a` runs from 0 to 2. Beside it `b` runs to 4, and then `c` to 5.
PROJECT = Instance(
    employees=[Employee(name="Ana", salary=1), Employee(name="Ben", salary=1)],
    tasks=[
        Task(name="c", workload=1, after=["a", "b"]),
        Task(name="a", workload=8),
        Task(name="b", workload=2),
    ],
    teams=[Team(members=["Ana", "Ben"], factor=0.5)],
)
SHARES = [[0, 1, 0.5], [1, 1, 0]]


@pytest.fixture(scope="module")
def plan():
    return explain(PROJECT, SHARES)


@pytest.fixture(scope="module")
def archive():
    return MemoryArchive(awkward_campaign())


def words(figure):
    tree = ElementTree.fromstring(canvas.encode(figure, "svg"))
    return [text.text for text in tree.iter("{http://www.w3.org/2000/svg}text")]


def spans(collection):
    return [tuple(path.get_extents().intervalx) for path in collection.get_paths()]


def test_the_gantt_chart_shows_times_the_critical_path_and_the_team(plan):
    figure = plots.plot_gantt(plan, plots.Units("months"))
    bars, hatched, *_ = figure.axes[0].collections
    assert spans(bars) == [(0, 2), (0, 4), (4, 5)]
    assert [to_hex(colour) == canvas.ORANGE for colour in bars.get_facecolor()] == [
        False,
        True,
        True,
    ]
    assert spans(hatched) == [(0, 2)]
    assert {"×0.5", "Time (months)", "Ana 100%, Ben 100%"} <= set(words(figure))


def test_the_terminal_chart_shows_the_same(plan):
    assert list(gantt_lines(plan, 18))[:3] == ["a │░░░░ ×0.5", "b │████████", "c │        ██"]
    assert dedication_table(plan).cells() == [
        ["a", "100█", "100█"],
        ["b", "50▒", "·"],
        ["c", "·", "100█"],
    ]


def test_only_overwork_is_red(plan):
    areas = [area for area in plots.plot_load(plan).axes[0].collections if len(area.get_fc())]
    (red,) = [area.get_paths()[0] for area in areas if to_hex(area.get_fc()[0]) == canvas.RED]
    box = red.get_extents()
    inside = [red.contains_point((time, box.y0 + 0.01)) for time in (0.1, 1.9, 2.1, 4.5)]
    assert inside == [True, True, False, False]
    scaled = explain(PROJECT, SHARES, plan.settings.model_copy(update={"overwork": "normalise"}))
    assert "Overwork" not in words(plots.plot_load(scaled))


def test_the_cells_that_differ_are_framed(plan):
    figure = plots.plot_difference(plan, explain(PROJECT, [[0, 1, 0.5], [1, 1, 0.3]]))
    for axes in figure.axes:
        (frame,) = axes.collections[-1].get_paths()
        assert frame.contains_point((1, 2))


@pytest.mark.parametrize("tasks", [1, 12, 100])
def test_the_graph_points_down_and_no_boxes_overlap(tasks):
    before = random_instance(random.Random(tasks), tasks, density=2 / tasks).predecessors()
    x, layer, routes = graph_layout.lay_out(before, [1.0] * tasks)
    assert {(r[0], r[-1]) for r in routes} == {(i, j) for j in range(tasks) for i in before[j]}
    assert all(layer[b] == layer[a] + 1 for route in routes for a, b in pairwise(route))
    assert all(
        abs(x[a] - x[b]) > 1 for a, b in combinations(range(tasks), 2) if layer[a] == layer[b]
    )


def test_implied_arcs_can_be_left_out():
    assert graph.without_implied_arcs([[], [0], [0, 1], [0, 2]]) == [[], [0], [1], [2]]


def test_convergence_counts_a_run_as_worst_until_it_is_feasible():
    curves = [[(1, 105, False), (10, 5, True)], [(1, 7, True), (20, 3, True)], [(1, 101, False)]]
    steps = np.array([1.0, 10, 20])
    np.testing.assert_equal(quartiles(curves, steps, False)[:2], [[7, 5, 3], [np.nan, 7, 5]])
    assert quartiles(curves, steps, True)[1].tolist() == [101, 7, 5]


def test_the_sweep_puts_each_mean_in_its_cell_and_reports_infeasible_runs():
    cells = {(0.1, 0.3): [1, -1], (0.1, 0.4): [2, 4], (0.2, 0.3): [-1, -1], (0.2, 0.4): [5, 5]}
    sweeps = {str(at): {"learning_rate": at[0], "mutation_rate": at[1]} for at in cells}
    study = study_of({str(at): runs for at, runs in cells.items()}, sweeps=sweeps)
    axes = plots.plot_sweep(study).axes[0]
    written = {text.get_position(): text.get_text() for text in axes.texts}
    assert written == {(0, 0): "1.000\n1/2", (1, 0): "3.000", (0, 1): "none\n0/2", (1, 1): "5.000"}
    assert axes.collections[-1].get_paths()[0].contains_point((1, 0))
    with pytest.raises(InputError, match="one sweep over two settings"):
        plots.plot_sweep(study_of({"a": [1]}))


PICTURES = {
    "plan": lambda study, archive: plots.plot_plan(best_plan(study, archive)[1]),
    "map": lambda study, archive: plots.plot_dedication(best_plan(study, archive)[1]),
    "load": lambda study, archive: plots.plot_load(best_plan(study, archive)[1]),
    "convergence": plots.plot_convergence,
    "distribution": lambda study, _: plots.plot_distribution(study),
    "cost-duration": lambda study, _: plots.plot_cost_duration(study),
    "effects": lambda study, _: plots.plot_effects(compare(study)),
}


@pytest.mark.parametrize("name", PICTURES)
def test_names_stay_text_whatever_the_users_style(archive, name):
    with mpl.rc_context({"text.usetex": True}):
        figure = PICTURES[name](archive.study, archive)
        text = "\n".join(filter(None, words(figure)))
    assert all(name in text for name in AWKWARD_NAMES[1:])
    assert figure.canvas.manager is None, "pyplot should know nothing of the figure"


@pytest.mark.parametrize("draw", [plots.plot_distribution, plots.plot_cost_duration])
def test_a_picture_without_a_feasible_run_says_so(draw):
    shown = " ".join(filter(None, words(draw(study_of({"a": [-1, -2], "b": []})))))
    assert all(text in shown for text in ("No feasible run", "a (0/2 feasible)", "b (no run yet)"))


@pytest.mark.parametrize("draw", [plots.plot_plan, plots.plot_gantt, plots.plot_load])
def test_a_plan_with_nobody_on_it_is_drawn_as_unusable(draw):
    assert any("NOT FEASIBLE" in text for text in words(draw(explain(PROJECT, np.zeros((2, 3))))))


@pytest.mark.parametrize(
    ("values", "ticks"),
    [([-0.5, 0, 1], "−0.5 0.0 1.0"), ([0, 750_000], "0 750,000"), ([0, 2.5e8, 5e8], "0 250M 500M")],
)
def test_ticks_are_plain_numbers(values, ticks):
    assert canvas.PlainNumbers().format_ticks(values) == ticks.split()


def test_long_names_are_shortened_and_stay_distinct():
    short = labels.short_names([f"{'W' * 90}{middle}{'李' * 90}" for middle in "ab"])
    assert len(set(short)) == 2
    assert labels.width_in_inches(short) < 3


def test_letters_without_a_font_get_one_notice(plan, monkeypatch, caplog):
    monkeypatch.setattr(fonts, "_families", lambda: iter(()))
    monkeypatch.setattr(logging.getLogger("tspmp"), "propagate", True)
    canvas.encode(plots.plot_dedication(plan, "ꦲꦤ and Ж"), "png")
    (notice,) = caplog.messages
    assert "No installed font has the letters ꦤ ꦲ," in notice


def test_a_fallback_font_is_found_for_letters_that_the_main_one_lacks(plan):
    """STIX, which comes with matplotlib, has this letter; DejaVu Sans has not."""
    title = plots.plot_dedication(plan, "ⓐ").texts[0]
    assert fonts._drawn(title.get_fontfamily()[1], frozenset("ⓐ")) == {"ⓐ"}


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_saving_follows_the_extension(plan, tmp_path, kind, start):
    plots.save(plots.plot_precedence(plan.instance), tmp_path / f"graph.{kind}")
    assert (tmp_path / f"graph.{kind}").read_bytes().startswith(start)
