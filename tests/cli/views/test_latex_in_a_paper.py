"""Every kind of table compiles in the papers that people write."""

import re
import subprocess
from functools import partial

import numpy as np
import pytest

from support.studies import study_of
from support.tools import require
from tspmp_cli.views.comparison import show_comparison
from tspmp_cli.views.pivot import show_pivot
from tspmp_cli.views.results import show_results
from tspmp_cli.views.sizes import show_sizes
from tspmp_cli.views.teams import show_teams
from tspmp_core import compare, pivot, rank_teams, summarise, summarise_by

BASE = np.linspace(2, 3, 10)
MOSTLY_INFEASIBLE = np.where(np.arange(10) < 1, BASE / 2, -BASE)


def tables(wide):
    stem, size = ("a rather long name of a configuration ", 6) if wide else ("c", 2)
    runs = {f"{stem}{c}": BASE * (9 - c) if c else MOSTLY_INFEASIBLE for c in range(size)}
    study = study_of(runs, runs)
    teams = {name: {"teams": [{"members": ["e1"], "factor": 2 + c}]} for c, name in enumerate(runs)}
    return [
        partial(show_results, summarise(study)),
        partial(show_sizes, summarise_by(study, "tasks")),
        partial(show_pivot, pivot(study, "cost")),
        partial(show_pivot, pivot(study, by="tasks")),
        partial(show_comparison, compare(study, by="tasks"), details=True),
        partial(show_teams, rank_teams(study_of({"baseline": BASE} | runs, settings=teams))),
    ]


@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
@pytest.mark.parametrize("columns", ["onecolumn", "twocolumn"])
def test_every_table_compiles_and_with_graphicx_fits(tmp_path, capsys, packages, columns):
    inputs = []
    for at, show in enumerate([*tables(wide=False), *tables(wide=True)]):
        show("latex")
        (tmp_path / f"table{at}.tex").write_text(capsys.readouterr().out, encoding="utf-8")
        inputs.append(rf"\input{{table{at}}}\clearpage")
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass[{columns}]{{article}}\usepackage{{{packages}}}"
        rf"\begin{{document}}{''.join(inputs)}\end{{document}}"
    )
    command = [require("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
    if "graphicx" in packages:
        assert not re.findall("Overfull .hbox.*", done.stdout)
