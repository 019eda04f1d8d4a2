import csv
import io
import re
import subprocess
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from support.studies import AWKWARD_NAMES, runs_of, study_of
from support.tools import require
from tspmp_cli.views.comparison import show_comparison
from tspmp_cli.views.pivot import show_pivot
from tspmp_cli.views.results import show_results
from tspmp_core import compare, summarise
from tspmp_core.stats.pivot import pivot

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
    last = next(line for line in printed(show_results, results).splitlines()[::-1] if "/" in line)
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


def test_a_comparison_begins_with_its_finding(printed):
    comparison = compare(study_of({"a": BASE, "b": BASE / 2}, {"a": BASE, "b": -BASE}))
    text = " ".join(printed(partial(show_comparison, details=True), comparison).split())
    assert "b −50.0% −50.0% −50.0% 0.002 1.00 better" in text
    assert "b 0/10 10/10 0.002" in text
    assert text.startswith(comparison.finding)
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


def test_fifty_configurations_fit_a_screen_and_machine_formats_keep_all(printed, monkeypatch):
    monkeypatch.setenv("LINES", "24")
    comparison = compare(study_of(*[{f"c{c}": BASE * (99 - c) for c in range(50)}] * 9))
    lines = printed(show_comparison, comparison).splitlines()
    names = [line.split()[0] for line in lines if line.startswith("c") and line[1].isdigit()]
    assert len(lines) <= 30
    assert names[:3] + names[-1:] == ["c49", "c49", "c48", "c0"]  # The finding, and then the rows.
    assert len(printed(show_comparison, comparison, "csv").splitlines()) == 1 + 49 * 9
    assert printed(show_comparison, comparison, "markdown").count("| p9 |") == 49
    pairs = printed(partial(show_comparison, details=True), comparison, "markdown")
    assert len(re.findall(r"^\| c\d+ \| c\d+ \|", pairs, re.M)) == 50 * 49 / 2


@pytest.mark.parametrize(
    ("baseline", "runs", "shown"),
    [
        (BASE, BASE - 1e-4, "−0.004 ± 0.000% 0.002 0.55 better"),
        (BASE, BASE * (1 - 1e-8), "−1e−06% 0.002 0.55 better"),
        ([*BASE[:2], *-BASE[2:]], BASE * 1.0001, "+0.01% 0.008 0.81 more feasible"),
        ([2] * 20, [*[1.9] * 19, 9], "mostly better"),
    ],
)
def test_a_verdict_never_contradicts_the_change_beside_it(printed, baseline, runs, shown):
    text = printed(show_comparison, compare(study_of({"a": baseline, "b": runs})), "markdown")
    assert shown in " ".join(text.replace("|", " ").split())


def test_a_few_configurations_are_all_shown_for_each_size(printed):
    comparison = compare(study_of(*[{"a": BASE, "b": BASE / 2, "slow": BASE * 2}] * 2), by="arcs")
    text = printed(show_comparison, replace(comparison, sizes=comparison.sizes * 8))
    assert text.count("\nslow ") == 8


def test_a_pivot_in_each_format(printed):
    row = {"a": BASE, "<b>": [*BASE[:9] / 2, -1], "c": -BASE, "d": BASE * 2}
    table = pivot(study_of(row, row))
    lines = [" ".join(line.split()) for line in printed(show_pivot, table).splitlines()]
    assert "p1 2.500 (9) *1.222≈ none− 5.000−" in lines
    assert "+/≈/− 0/2/0 0/0/2 0/0/2" in lines
    assert "mean rank 2.00 *1.00 4.00 3.00" in lines
    markdown = printed(show_pivot, table, "markdown")
    assert "| 2.500 ± 0.336 | **1.222** ± 0.152 (9) ≈ |" in markdown
    assert r"\<b\>" in markdown
    first, _ = csv.DictReader(io.StringIO(printed(show_pivot, table, "csv")))
    assert (first["a"], first["c"]) == ("2.5", "")


def test_a_pivot_has_no_marks_where_no_test_could_succeed(printed):
    text = printed(show_pivot, pivot(study_of({"a": BASE[:5], "b": BASE[:5] / 2})))
    assert "≈" not in text
    assert "needs 6 seeds" in text


@pytest.mark.parametrize("long", [False, True])
def test_a_latex_pivot_of_36_by_6_fits_one_page_of_a_paper(printed, tmp_path, long):
    names = [f"configuration {c} " * (1 + long * c) + "&" for c in range(6)]
    study = study_of(*[{name: [*BASE[1:] * (9 + c), -1] for c, name in enumerate(names)}] * 36)
    table = pivot(study, "cost")
    stem = "customer_portal_migration_phase_" if long else "inst30-15-10-"
    table = replace(table, rows=[row._replace(label=stem + row.label) for row in table.rows])
    (tmp_path / "table.tex").write_text(printed(show_pivot, table, "latex"), encoding="utf-8")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        r"\begin{table}\caption{Costs.}\input{table}\end{table}\end{document}"
    )
    for job in ("paper", "table"):
        command = [require("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", job]
        log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
        assert "(1 page" in log
        assert not re.findall("Overfull.*|Float too large.*", log)


def test_a_mark_that_contradicts_its_mean_is_explained(printed):
    lucky = np.where(np.arange(10) < 1, BASE / 2, -BASE)
    study = study_of({"a": lucky, "dearer": BASE, "cheaper": BASE / 4})
    text = " ".join(printed(show_pivot, pivot(study, "cost")).split())
    assert "(1) 300.0 750.0+† *187.5+ " in text
    assert "†: the mean points the other way" in text
    assert "†" not in printed(show_pivot, pivot(study_of({"a": BASE, "b": BASE / 2}), "cost"))


def test_a_spread_is_not_offered_as_confidence_in_a_date(printed):
    study = study_of({"a": BASE, "b": BASE / 2})
    assert "the search’s spread" in printed(show_results, summarise(study), "markdown")
    assert "the search’s spread" in printed(show_pivot, pivot(study, "duration"), "markdown")
