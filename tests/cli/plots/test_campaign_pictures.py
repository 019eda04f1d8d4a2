"""The pictures across instances, and what all pictures of a campaign share."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest
from matplotlib.colors import to_hex

from support.command import tspmp
from support.curves import study_with_curves
from support.studies import study_of
from tspmp_cli import plots
from tspmp_cli.plots import canvas
from tspmp_cli.plots.choice import Choice, draw_campaign
from tspmp_cli.plots.styles import styles
from tspmp_cli.report.gallery import Gallery
from tspmp_core import Configuration, InputError, Task, compare
from tspmp_core.stats.selection import by_instance

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

FAST = [(1, 3, True), (20, 1.5, True), (100, 1, True)]
SLOW = [(1, 101, False), (50, 1.5, True)]
NEVER = [(1, 300, False), (100, 200, False)]


def sized(study, *tasks):
    """`study` with instances of so many tasks."""
    changes = ({"tasks": tuple(Task(name=f"k{j}", workload=1) for j in range(n))} for n in tasks)
    pairs = zip(study.campaign.instances, changes, strict=True)
    instances = {one.name: one.model_copy(update=change) for one, change in pairs}
    campaign = study.campaign.model_copy(update={"instances": tuple(instances.values())})
    groups = (replace(group, instance=instances[group.instance.name]) for group in study.groups)
    return replace(study, campaign=campaign, groups=tuple(groups))


def legend(figure):
    (only,) = figure.legends
    colours = (to_hex(handle.get_color()) for handle in only.legend_handles)
    return dict(zip((text.get_text() for text in only.get_texts()), colours, strict=True))


def prose(figure):
    texts = [*figure.texts, *(text for axes in figure.axes for text in axes.texts)]
    return " ".join(" ".join(text.get_text() for text in texts).split())


def looks(*algorithms):
    return styles([Configuration(name=f"c{i}", algorithm=a) for i, a in enumerate(algorithms)])


def test_the_diagram_joins_only_those_that_compare_cannot_part():
    """Where one order holds on all ten instances, Nemenyi's test would still join neighbours."""
    rows = [{"c": [3], "a": [1], "b": [2]}] * 6 + [{"c": [3], "a": [2], "b": [1]}] * 4
    figure = plots.plot_ranks(study_of(*rows))
    bars = [one.get_segments()[0][:, 0] for one in figure.axes[0].collections[2:]]
    np.testing.assert_allclose(bars, [[1.4, 1.6]], atol=0.03)
    assert "by the sign test with Holm’s correction" in prose(figure)
    assert not plots.plot_ranks(study_of(*rows[:1] * 10)).axes[0].collections[2:]
    assert "10 instances, Friedman's test p < 0.001" in prose(figure)


def test_each_size_gets_its_own_diagram_unless_it_has_one_instance():
    study = study_of(*[{"a": [1], "b": [2]}] * 2, *[{"a": [2], "b": [1]}] * 3)
    text = prose(plots.plot_ranks(sized(study, 5, 5, 9, 9, 30), by="tasks"))
    assert text.index("5 tasks: 2") < text.index("a 1.00") < text.index("9 tasks: 2")
    assert text.index("9 tasks: 2") < text.index("b 1.00")
    assert "Too few instances with 30 tasks" in text
    with pytest.raises(InputError, match="two or more instances"):
        plots.plot_ranks(study_of({"a": [1], "b": [2]}))


def test_a_line_of_the_ecdf_ends_with_its_runs_at_the_share_that_they_reached():
    study, archive = study_with_curves({"a": [FAST], "b": [SLOW]}, {"a": [NEVER], "b": [SLOW]})
    figure = plots.plot_ecdf(sized(study, 5, 9), archive, by="tasks")
    ends = [[line.get_xydata()[-1] for line in axes.lines[::2]] for axes in figure.axes]
    np.testing.assert_allclose(ends, [[(100, 1), (50, 3 / 17)], [(100, 0), (50, 1)]])
    assert figure.axes[1].get_title("left") == "9 tasks (1 instance)"
    assert figure.axes[1].get_xscale() == "log"
    assert "interpolated" in prose(plots.plot_ecdf(study, archive, "seconds"))


def test_the_trend_has_a_median_only_where_enough_instances_have_a_change():
    others = 1.1, 1.2, 1.6, 0.5, -1, -1
    study = sized(study_of(*({"baseline": [1], "b": [v]} for v in others)), 5, 5, 5, 9, 9, 9)
    effects, hits = plots.plot_trend(study).axes
    _, medians, dots, _ = (line.get_xydata() for line in effects.lines)
    np.testing.assert_allclose(medians, [(5, 20), (9, np.nan)])
    np.testing.assert_allclose(dots, [(5, 10), (5, 20), (5, 60), (9, -50)])
    assert effects.get_ylim()[0] < -50
    np.testing.assert_allclose(hits.lines[1].get_ydata(), [1, 1 / 3])


def test_effects_have_no_bar_that_rests_on_one_instance_of_many():
    figure = plots.plot_effects(compare(study_of(*({"a": [1], "b": [v]} for v in (2, -1, -1, -1)))))
    assert not any(axes.patches for axes in figure.axes)
    assert "1 of 4" in prose(figure)


@pytest.mark.parametrize(
    "draw", [plots.plot_convergence, lambda study, _: plots.plot_cost_duration(study)]
)
def test_the_legend_names_only_what_can_be_seen(draw):
    curves = {"a": [FAST], "b": [FAST], "c": [NEVER], "d": [SLOW], "e": []}
    figure = draw(*study_with_curves(curves))
    assert list(legend(figure)) == ["a and 1 more", "d"]
    assert "The same as a: b." in prose(figure)
    assert ": c (0/1 feasible); e (no run yet)." in prose(figure)


def test_an_algorithm_keeps_its_colour_whatever_else_is_drawn():
    def colours(*algorithms):
        curves = {name: [[(9, n, True)]] for n, name in enumerate(algorithms, 1)}
        settings = {name: {"algorithm": name} for name in algorithms}
        return legend(plots.plot_convergence(*study_with_curves(curves, settings=settings)))

    assert colours("pbil", "ga").items() < colours("hybrid", "ga", "ea", "pbil").items()
    assert looks("mine.py")[0].colour == looks("ga", "other.py", "there/mine.py")[2].colour


def test_up_to_eight_configurations_differ_in_colour_dashes_and_marker():
    for algorithms in combinations_with_replacement(["pbil", "hybrid", "mine.py", "plug"], 8):
        assert [len(set(one)) for one in zip(*looks(*algorithms), strict=True)] == [8, 8, 8]
    assert len({style.colour for style in looks(*(f"{n}.py" for n in range(8)))}) == 8


@pytest.mark.parametrize(
    ("objectives", "ticks"),
    [([2.1, 2.5], "2.1 2.2 2.3 2.4 2.5"), ([1, 30], "1 2 5 10 20"), ([0.1, 200], "0.1 1 10 100")],
)
def test_a_log_axis_has_round_ticks_at_any_range(objectives, ticks):
    figure = plots.plot_distribution(study_of({"a": objectives}))
    plots.set_scale(figure, "x")
    axes = figure.axes[0]
    low, high = axes.get_xlim()
    shown = [t.get_text() for t in axes.get_xticklabels() if low <= t.get_position()[0] <= high]
    assert (axes.get_xscale(), shown) == ("log", ticks.split())


def test_a_log_axis_hides_no_negative_change_and_is_refused_for_names():
    figure = plots.plot_effects(compare(study_of({"a": [1], "b": [0.5], "c": [9]})))
    plots.set_scale(figure, "x")
    assert all(a.get_xscale() == "symlog" and a.get_xlim()[0] <= -50 for a in figure.axes)
    with pytest.raises(InputError, match="shows no quantity"):
        plots.set_scale(figure, "y")


def test_without_its_title_a_picture_keeps_its_axes_and_its_note():
    figure = plots.plot_cost_duration(study_of({"a": [1, 2], "b": [-1]}))

    def size():
        figure.draw_without_rendering()
        return figure.axes[0].get_window_extent().size

    before = size()
    assert plots.remove_title(figure).startswith("p1: cost against duration. Points")
    assert prose(figure) == "No point: b (0/1 feasible)."
    np.testing.assert_allclose(size(), before, atol=2)


def test_axes_take_the_instances_unit_of_time_unless_one_is_named():
    study = study_of({"a": [1]})
    instance = study.groups[0].instance.model_copy(update={"time_unit": "week"})
    study = replace(study, groups=(replace(study.groups[0], instance=instance),))
    assert plots.plot_cost_duration(study).axes[0].get_xlabel() == "Duration (weeks)"
    named = plots.plot_distribution(study, "duration", plots.Units("sprints"))
    assert named.axes[0].get_xlabel() == "Duration (sprints)"


@pytest.mark.parametrize(
    ("curves", "tasks", "pictures"),
    [
        ({"a": [FAST], "b": [SLOW], "c": [NEVER]}, (5, 9), ["Mean", "Targets", "Change"]),
        ({"a": [FAST], "b": [SLOW]}, (5, 5), ["Targets"]),
        ({"a": [NEVER], "b": [NEVER], "c": [NEVER]}, (5, 9), []),
    ],
)
def test_the_report_has_the_pictures_that_say_something(curves, tasks, pictures, monkeypatch):
    monkeypatch.setattr(Gallery, "_of_runs", lambda *_: ())
    study, archive = study_with_curves(curves, curves)
    study = sized(study, *tasks)
    gallery = Gallery(by_instance(study), [[], []], compare(study), archive, canvas.UNNAMED_UNITS)
    assert [picture.description.split()[0] for picture in gallery.across] == pictures
    assert gallery.complete


def test_an_option_that_would_do_nothing_is_refused(tmp_path):
    refusal = tspmp("plot", "any", "gantt", "--by", "tasks", "-o", tmp_path / "a.png", code=2)
    assert "gantt takes no --by" in refusal.stderr


def test_a_campaign_of_fronts_is_drawn_by_hypervolume():
    settings = {name: {"algorithm": "nsga2"} for name in "ab"}
    study = sized(study_of(*[{"a": [1e-7], "b": [2e-7]}] * 4, settings=settings), 5, 5, 9, 9)
    assert "By the median hypervolume" in prose(plots.plot_ranks(study, by="tasks"))
    trend = plots.plot_trend(study)
    assert trend.axes[0].get_ylabel() == "Hypervolume (% change)"
    assert (trend.axes[0].lines[1].get_ydata() < 0).all()
    assert "Above zero is better" in prose(trend)


@pytest.mark.parametrize(
    ("picture", "has_baseline"), [("ranks", False), ("ecdf", False), ("trend", True)]
)
def test_only_a_picture_of_changes_adds_the_baseline_to_the_chosen(picture, has_baseline):
    curves = {"first": [[(9, 7, True)]], "b": [FAST], "c": [SLOW]}
    choice = Choice(picture, (), ["b", "c"], None, None, canvas.UNNAMED_UNITS, "tasks", "seconds")
    svg = canvas.encode(draw_campaign(choice, *study_with_curves(curves, curves)), "svg").decode()
    assert (">first" in svg or " first<" in svg) == has_baseline


def test_pictures_by_evaluations_say_that_they_flatter_hybrid():
    settings = {"h": {"algorithm": "hybrid"}}
    study, archive = study_with_curves({"p": [SLOW], "h": [FAST]}, settings=settings)
    for figure in plots.plot_ecdf(study, archive), plots.plot_convergence(study, archive):
        assert "Evaluations flatter hybrid" in prose(figure)
    assert "flatter" not in prose(plots.plot_ecdf(study, archive, "seconds"))
