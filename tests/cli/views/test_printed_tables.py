import csv
import io
import subprocess

import numpy as np
import pytest

from support.studies import AWKWARD_NAMES, runs_of, study_of
from support.tools import require
from tspmp_cli.views.comparison import show_comparison
from tspmp_cli.views.results import show_results
from tspmp_core import compare, summarise

BASE = np.linspace(2, 3, 10)


@pytest.fixture
def printed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def print_with(show, *arguments):
        show(*arguments)
        return capsys.readouterr().out

    return print_with


def test_results_say_what_is_missing(printed):
    study = study_of({"good": [2, 3, -0.5], "none": [-1, -1, -1], "later": []})
    lines = [
        " ".join(line.split()) for line in printed(show_results, summarise(study)).splitlines()
    ]
    assert "good 2/3 21–94% 2.500 ± 0.707 2.500 2.000 17.50 750,000" in lines
    assert "none 0/3 0–56% no feasible run – – – –" in lines
    assert "later – – no run yet – – – –" in lines
    assert "Partial results: 6 of 9 runs." in lines


def test_an_interval_is_not_rounded_to_certainty(printed):
    table = printed(show_results, summarise(study_of({"all": [2] * 1000, "none": [-1] * 1000})))
    assert " 99–100% " in table
    assert " 0–1% " in table


@pytest.mark.parametrize("form", ["table", "json", "csv", "markdown", "latex"])
def test_every_format_marks_partial_results(printed, form):
    study = study_of({"a": BASE, "b": BASE[:3]})
    assert "partial" in printed(show_results, summarise(study), form).lower()


def test_a_sweep_has_its_settings_as_columns_and_fits_in_one_piece(printed):
    sweeps = {
        f"tune:learning_rate={a},mutation_rate={b}": {"learning_rate": a, "mutation_rate": b}
        for a, b in [(0.05, 0.02), (0.1, 0.2)]
    }
    results = summarise(study_of({name: [2.5] * 100 for name in sweeps}, sweeps=sweeps))
    last = printed(show_results, results).splitlines()[-1]
    assert last.split()[:3] + last.split()[-1:] == ["0.1", "0.2", "100/100", "750,000"]
    rows = list(csv.DictReader(io.StringIO(printed(show_results, results, "csv"))))
    assert [row["mutation_rate"] for row in rows] == ["0.02", "0.2"]


@pytest.mark.parametrize("settings", [1, 3, 6])
def test_any_sweep_fits_and_keeps_its_values_whole(printed, settings):
    keys = "learning_rate", "mutation_rate", "mutation_shift", "penalty", "budget", "deadline"
    sweep = dict.fromkeys(keys[:settings], 0.12345678901234)
    name = "tune:" + ",".join(f"{key}={sweep[key]}" for key in sorted(sweep))
    text = printed(show_results, summarise(study_of({name: BASE}, sweeps={name: sweep})))
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("0.12345678901234") >= settings


def test_time_and_evaluations_are_shown_where_settings_do_not_tell_them(printed):
    runs = {"a": runs_of(BASE), "b": runs_of(BASE)}
    runs["a"]["evaluations"], runs["a"]["seconds"] = 1_200, 0.25
    runs["b"]["evaluations"], runs["b"]["seconds"] = 34_000, 2

    def texts(settings, form="table"):
        study = study_of(runs, settings=settings)
        shown = (show_results, summarise(study)), (show_comparison, compare(study))
        return [printed(*one, form) for one in shown]

    assert not any("seconds" in text for text in texts({}))
    results, comparison = (" ".join(text.split()) for text in texts({"b": {"time_limit": 2}}))
    assert "a 0.25 1,200 yes b 2.00 34,000 no" in results
    assert "b 2.00 0.25 34,000 1,200" in comparison
    assert all("of b are not repeatable" in text for text in (results, comparison))
    results, comparison = (" ".join(text.split()) for text in texts({"a": {"evaluations": 999}}))
    assert "a 0.25 1,200 10/10 b 2.00 34,000 –" in results
    assert all("10 runs of a went over budget" in text for text in (results, comparison))
    group, contrast = ([*csv.DictReader(io.StringIO(text))][-1] for text in texts({}, "csv"))
    assert (group["evaluations_mean"], group["seconds_max"]) == ("34000.0", "2.0")
    assert (contrast["baseline_seconds"], contrast["repeatable"]) == ("0.25", "true")


def test_names_stay_text(printed):
    results = summarise(study_of({name: [1 / 3] for name in AWKWARD_NAMES}))
    table = printed(show_results, results)
    assert all(name in table for name in AWKWARD_NAMES)
    rows = list(csv.DictReader(io.StringIO(printed(show_results, results, "csv"))))
    assert (rows[1]["configuration"], float(rows[1]["objective_mean"])) == ("'=1+1", 1 / 3)
    markdown = printed(show_results, results, "markdown")
    assert r"\<script\>" in markdown
    assert r"\$x\$" in markdown


def test_a_comparison_ends_with_its_finding(printed):
    comparison = compare(study_of({"a": BASE, "b": BASE / 2}, {"a": BASE, "b": -BASE}))
    text = " ".join(printed(show_comparison, comparison).split())
    assert "b −50.0 ± 0.0% −50.0 ± 0.0% −50.0 ± 0.0% 0.002 1.00 better" in text
    assert "b 0/10 10/10 0.002" in text
    assert text.endswith(comparison.finding)
    first, _ = csv.DictReader(io.StringIO(printed(show_comparison, comparison, "csv")))
    assert (float(first["p"]), float(first["cost_relative"])) == (2 / 1024, -0.5)


@pytest.mark.parametrize("alone", [True, False])
def test_latex_compiles_alone_and_inside_a_paper(printed, tmp_path, alone):
    names = [*AWKWARD_NAMES, "*{~^#|`--x", "Łukasz Müller ą", "李明 😀", *map(str, range(20))]
    runs = {name: BASE + c for c, name in enumerate(["a", *names])}
    (tmp_path / "table.tex").write_text(
        printed(show_comparison, compare(study_of(runs, runs)), "latex"), encoding="utf-8"
    )
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}Fin\end{document}"
    )
    job = "table" if alone else "paper"
    command = [require("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", job]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
    text = subprocess.check_output(
        [require("pdftotext"), f"{job}.pdf", "-"], cwd=tmp_path, text=True
    )
    for expected in ("<script>alert(1)</script>", "& 50%", "$x$", "[red]", "[U+674E]", "--x"):
        assert expected in text
    assert "Friedman" in text
    assert ("Fin" in text.split()) != alone
