"""The picture of attainment surfaces."""

from dataclasses import replace

import numpy as np

from support.studies import study_of
from tspmp_cli.plots.canvas import encode
from tspmp_cli.plots.front import plot_front


def texts(figure):
    return " ".join(one.get_text() for one in figure.findobj(lambda a: hasattr(a, "get_text")))


def test_the_line_is_the_median_surface_and_one_plan_is_a_corner():
    runs = {"many": [1, 1, 1], "one": [1, 2, 3], "rare": [1, -1, -1]}
    study = study_of(runs, settings={"many": {"algorithm": "nsga2"}})
    fronts = {seed: np.array([[1.0, 90], [5, 40]]) + seed for seed in range(3)}
    figure = plot_front(
        replace(study, groups=(replace(study.groups[0], fronts=fronts), *study.groups[1:]))
    )
    many, one = (line.get_xydata()[1::2].tolist() for line in figure.axes[0].lines)
    assert (many, one) == ([[2, 91], [6, 41]], [[14, 600_000]])
    assert "Too few feasible runs for a line: rare (1/3 feasible)" in texts(figure)
    assert "Reference point: 2; 1.1." in texts(figure).replace("\n", " ")


def test_without_feasible_runs_it_says_so():
    figure = plot_front(study_of({"a": [-1, -2], "b": []}))
    assert "Fewer than half" in texts(figure)
    assert encode(figure, "svg")
