"""A comparison as its finding, followed by tables."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tspmp_cli.console import say, show_json
from tspmp_cli.options.common import TableFormat
from tspmp_cli.tables.table import Cell, Column, Table, number_spec, show_tables
from tspmp_cli.views.names import Sweeps, sweep_labels
from tspmp_cli.views.numbers import change_text, p_text
from tspmp_cli.views.standings import (
    flat_sizes_table,
    measure_text,
    pairs_table,
    shown_changes,
    sizes_table,
    standings_table,
)
from tspmp_cli.views.what_ifs import what_if_table
from tspmp_core.model.measures import (
    HYPERVOLUME,
    SCORES,
)
from tspmp_core.stats.comparison import Comparison
from tspmp_core.stats.contrasts import Contrast
from tspmp_core.stats.sweeps import setting_text
from tspmp_core.text import and_list

_METHOD = (
    "Changes are means with their 95% intervals over seeds. p: {}, with Holm’s correction. A12: "
    "the chance that a run beats one of the baseline’s."
)
_HIT_RATE_METHOD = "hit p: {} exact test of the feasible runs, corrected likewise."
_PAIRED = "Wilcoxon’s test, paired by seed", "McNemar’s"
_UNPAIRED = "Mann and Whitney’s rank-sum test", "Fisher’s"
_BY_FEASIBILITY = "More or less feasible: better or worse by the infeasible runs."
_BY_MOST_SEEDS = "Mostly: on most seeds, though the mean does not clearly change that way."
_FEWEST_LINES, _FEWEST_ROWS = 30, 5
"""What a screen is taken to hold, however small the terminal."""
_VERDICTS = {"tie": "unclear", "pending": "no paired run"}
_TESTS = ("p", "p_holm", "a12", "hit_rate_p", "hit_rate_p_holm")
_EFFORTS = ("seconds", "baseline_seconds", "evaluations", "baseline_evaluations")
_CHANGE_FIGURES = ("change", "low", "high", "relative", "relative_low", "relative_high")


def show_comparison(
    comparison: Comparison,
    form: str = TableFormat.TABLE,
    *,
    details: bool = False,
    sweeps: Sweeps | None = None,
) -> None:
    """Print the finding and then its tables.

    A terminal gets one screen unless `details` are asked for, and `sweeps` shorten its names.
    """
    answer = [comparison.finding, *filter(None, [comparison.ranking])]
    by_size = [f"With {size.label} {size.by}: {part.finding}" for size, part in comparison.sizes]
    tables = (
        [what_if_table(comparison.what_ifs, comparison.baseline)] if comparison.what_ifs else []
    )
    if form == TableFormat.JSON:
        show_json(comparison.to_json())
    elif form == TableFormat.CSV:
        table = flat_sizes_table(comparison) if by_size else flat_table(comparison.contrasts)
        table.show(form)
        say("\n".join([*answer, *by_size, *comparison.caveats]))
    elif form == TableFormat.TABLE and not details:
        show_tables([*tables, _screen(comparison, answer, sweeps or {})], form)
    else:
        tables += [standings_table(comparison)] * comparison.several
        tables += [replace(sizes_table(comparison), lead=by_size)] if by_size else []
        tables += [pairs_table(comparison.post_hoc)] if details and comparison.post_hoc else []
        tables.append(contrasts_of(comparison))
        tables[0] = replace(tables[0], lead=answer, notes=[*tables[0].notes, *comparison.caveats])
        show_tables(tables, form)


def _screen(comparison: Comparison, answer: Sequence[str], sweeps: Sweeps) -> Table:
    """The answer and one table, with as many of the best configurations as there is room for."""
    orders = [part.standings for _, part in comparison.sizes] or [comparison.standings]
    if comparison.sizes:
        table = sizes_table(comparison, brief=True)
    elif comparison.several:
        table = standings_table(comparison, brief=True)
    else:
        table = contrasts_of(comparison)
    places = [place for order in orders for place in range(len(order))]
    if not (comparison.sizes or comparison.several):
        row_of = {row[1]: row for row in table.rows}
        ranked = [row_of[one.configuration] for one in orders[0] if one.configuration in row_of]
        table, places = replace(table, rows=ranked), list(range(len(ranked)))
    labels, at, total = sweep_labels(sweeps), int(table.sectioned), max(places) + 1

    def with_best(best: int) -> Table:
        rows = [
            [*row[:at], labels.of.get(str(row[at]), row[at]), *row[at + 1 :]]
            for row, place in zip(table.rows, places, strict=True)
            if place < best or row[at] == comparison.baseline
        ]
        cut = len(rows) < len(places)
        more = ["the rest"] * cut + ["each instance", "every pair"] * comparison.several
        only = f"These are the best {best} of {total:,}. " * cut
        hint = [f"{only}--details shows {and_list(more)}."] if more else []
        notes = [*table.notes, *labels.notes, *comparison.caveats, *hint]
        return replace(table, rows=rows, lead=answer, notes=notes)

    room = max(shutil.get_terminal_size().lines - 2, _FEWEST_LINES)
    fewest = 2 if comparison.sizes and total > _FEWEST_ROWS else min(total, _FEWEST_ROWS)
    tries = map(with_best, range(min(total, room), fewest, -1))
    return next((one for one in tries if one.text().count("\n") < room), with_best(fewest))


def contrasts_of(comparison: Comparison, only: Sequence[Contrast] | None = None) -> Table:
    """The `contrast_table` of a comparison, or of `only` some of its contrasts."""
    contrasts = comparison.contrasts if only is None else only
    return contrast_table(
        contrasts, comparison.baseline, comparison.measure, comparison.higher_is_better
    )


def contrast_table(
    contrasts: Sequence[Contrast],
    baseline: str,
    measure: str = "objective",
    higher_is_better: bool = False,
) -> Table:
    """A row for each contrast. Hit rates need an infeasible run, and efforts a time limit."""
    misses = any(hits < runs for one in contrasts for hits, runs in _hits(one))
    verdicts = [verdict_text(one, measure, higher_is_better) for one in contrasts]
    changes = shown_changes(measure, any(one.hypervolume for one in contrasts), brief=False)
    columns = [
        Column("instance"),
        Column("configuration"),
        *(Column(f"{key}\nchange", right=True) for key in changes),
        Column("p", right=True),
        Column("A12", ".2f", right=True, joined=True),
        Column("verdict", joined=True),
    ]
    columns += [
        Column("feasible", right=True),
        Column("baseline\nfeasible", right=True, joined=True),
        Column("hit p", right=True, joined=True),
    ] * misses
    timed = not all(one.repeatable for one in contrasts)
    spec = number_spec((s for one in contrasts for s in (one.seconds, one.baseline_seconds)), 2)
    columns += [
        Column("seconds", spec, right=True),
        Column("baseline\nseconds", spec, right=True, joined=True),
        Column("evaluations", ",.0f", right=True, joined=True),
        Column("baseline\nevaluations", ",.0f", right=True, joined=True),
    ] * timed
    rows = [
        [
            one.instance,
            one.configuration,
            *(change_text(one.change(key)) for key in changes),
            *(p_text(one.p_holm), one.a12, verdict),
            *_hit_rates(one) * misses,
            *_efforts(one) * timed,
        ]
        for one, verdict in zip(contrasts, verdicts, strict=True)
    ]
    test, hit_test = _PAIRED if all(one.is_paired for one in contrasts) else _UNPAIRED
    by = "" if measure == "objective" else f", by {measure_text(measure, higher_is_better)}"
    note = f"Against {baseline}{by}. {_METHOD.format(test)}"
    note += f" {_HIT_RATE_METHOD.format(hit_test)}" * misses
    words = {word for verdict in verdicts for word in verdict.split()}
    if words & {"more", "less"}:
        note += f" {_BY_FEASIBILITY}"
    note += f" {_BY_MOST_SEEDS}" * ("mostly" in words)
    return Table(columns, rows, [note], sectioned=True)


def flat_table(contrasts: Sequence[Contrast]) -> Table:
    """The table for programs: one number a cell, at full precision."""
    plain = (
        "instance",
        "configuration",
        "verdict",
        "pairs",
        "feasible",
        "baseline_feasible",
        *_TESTS,
    )
    later = [HYPERVOLUME, *dict.fromkeys(name for one in contrasts for name in one.measures)]
    changes = (f"{measure}_{figure}" for measure in SCORES for figure in _CHANGE_FIGURES)
    rows = [
        [
            *(getattr(one, key) for key in plain),
            *_change_figures(one, SCORES),
            *_efforts(one),
            setting_text(one.repeatable),
            *_change_figures(one, later),
        ]
        for one in contrasts
    ]
    others = (f"{measure}_{figure}" for measure in later for figure in _CHANGE_FIGURES)
    titles = (*plain, *changes, *_EFFORTS, "repeatable", *others)
    return Table([Column(title) for title in titles], rows)


def verdict_text(
    contrast: Contrast, measure: str = "objective", higher_is_better: bool = False
) -> str:
    """The verdict, worded so that it does not contradict the change beside it.

    The test ranks all runs, while the change is a mean, which leaves out the infeasible.
    """
    change = contrast.change(measure)
    if contrast.pairs and not (
        contrast.feasible or contrast.baseline_feasible or contrast.measures
    ):
        return "none feasible"
    if contrast.verdict not in ("better", "worse"):
        return _VERDICTS.get(contrast.verdict, contrast.verdict)
    side = 1 if contrast.verdict == "better" else -1
    gain = side if higher_is_better or measure == HYPERVOLUME else -side
    ends = (change.interval or [change.difference]) if change else [0]
    if all(gain * end > 0 for end in ends):
        return contrast.verdict
    ours, theirs = (hits / runs for hits, runs in _hits(contrast))
    if side * (ours - theirs) > 0:
        return "more feasible" if side > 0 else "less feasible"
    return f"mostly {contrast.verdict}"


def _hits(contrast: Contrast) -> list[tuple[int, int]]:
    """The feasible runs and all runs, of the configuration and then of the baseline."""
    theirs = contrast.baseline_runs or contrast.pairs
    return [(contrast.feasible, contrast.pairs), (contrast.baseline_feasible, theirs)]


def _hit_rates(contrast: Contrast) -> list[Cell]:
    counts = (f"{hits}/{runs}" for hits, runs in _hits(contrast))
    return [*counts, p_text(contrast.hit_rate_p_holm)]


def _efforts(contrast: Contrast) -> list[Cell]:
    return [getattr(contrast, key) for key in _EFFORTS]


def _change_figures(contrast: Contrast, measures: Sequence[str]) -> Iterator[Cell]:
    for measure in measures:
        if change := contrast.change(measure):
            yield from (change.difference, *(change.interval or (None, None)))
            yield from (change.relative, *(change.relative_interval or (None, None)))
        else:
            yield from [None] * len(_CHANGE_FIGURES)
