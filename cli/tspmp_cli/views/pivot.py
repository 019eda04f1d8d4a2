"""Instances against configurations, with the best in bold and marks for the tests."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tspmp_cli.console import say, show_json
from tspmp_cli.options.common import TableFormat
from tspmp_cli.tables.figure import Figure
from tspmp_cli.tables.latex import WIDEST_TEXT
from tspmp_cli.tables.table import Cell, Column, Table, number_spec
from tspmp_cli.views.names import Labels, column_labels, shortened
from tspmp_cli.views.results import GAP_NOTE, results_notes
from tspmp_core.model.measures import (
    GAPS,
    HIT_RATE,
    HYPERVOLUME,
    MEASURES,
    Measure,
)
from tspmp_core.stats.inference import trials_needed
from tspmp_core.stats.pivot import Pivot, PivotCell, PivotRow
from tspmp_core.text import count, rate_text

_MARKS = {"better": "+", "tie": "≈", "worse": "−"}
_AGAINST_THE_MEAN = "†"
_POWERS = {3: "thousands", 6: "millions", 9: "billions"}
_ALIKE = 100
"""Rows whose values lie within this factor of each other get the same number of decimals."""


def show_pivot(pivot: Pivot, form: str = TableFormat.TABLE) -> None:
    """Print a row for each instance or size, and a column for each configuration."""
    if form == TableFormat.JSON:
        show_json(pivot.to_json())
    elif form == TableFormat.CSV:
        names = [pivot.by or "instance", *(cell.configuration for cell in pivot.rows[0].cells)]
        rows = [[row.label, *(cell.value for cell in row.cells)] for row in pivot.rows]
        Table([Column(name) for name in names], rows).show(form)
        for note in results_notes(pivot.results):
            say(note)
    else:
        pivot_table(pivot, form).show(form)


def pivot_table(pivot: Pivot, form: str) -> Table:
    """The table for people, in a `TableFormat` or `html`. A terminal has no room for each sd."""
    sweeps = {group.configuration: group.sweep for group in pivot.results.groups}
    whole = form == TableFormat.MARKDOWN
    labels = Labels({name: name for name in sweeps}, []) if whole else column_labels(sweeps)
    pivot, too_few = _without_hopeless_tests(pivot)
    scale, unit = _scale(pivot)
    values = [[c.value * scale for c in row.cells if c.value] for row in pivot.rows]
    sizes = [abs(value) for own in values for value in own] or [1.0]
    alike = max(sizes) <= _ALIKE * min(sizes)
    in_per_cent = scale == 100
    rows: list[Sequence[Cell]] = []
    for row, own in zip(pivot.rows, values, strict=True):
        spec = "z.2f" if in_per_cent else number_spec(sizes if alike else own)
        marks = _marks(pivot, row)
        figures = (
            _figure(c, marks[c.configuration], pivot.measure, scale, spec) for c in row.cells
        )
        rows.append([row.label, *figures])
    totals = list(_totals(pivot))
    notes = [
        " ".join(_legend(pivot, unit, plain=form == TableFormat.TABLE)),
        *too_few,
        *labels.notes,
    ]
    notes += [GAP_NOTE] * (pivot.measure in GAPS) + results_notes(pivot.results)
    if form == TableFormat.LATEX:  # Names on two lines would make the table longer than a page.
        short = shortened([row.label for row in pivot.rows], WIDEST_TEXT)
        rows = [[short.of[str(label)], *cells] for label, *cells in rows]
        notes += short.notes
    titles = (Column(title, right=True) for title in labels.of.values())
    return Table(
        [Column(pivot.by or "instance"), *titles], rows + totals, notes, totals=len(totals)
    )


def _without_hopeless_tests(pivot: Pivot) -> tuple[Pivot, list[str]]:
    """With too few seeds every mark would be ≈, which reads as evidence. A note replaces them."""
    tested = [[cell for cell in row.cells if cell.p_holm is not None] for row in pivot.rows]
    if not any(tested):
        return pivot, []
    needed = trials_needed(min(map(len, filter(None, tested))))
    if any(cell.out_of >= needed for own in tested for cell in own):
        return pivot, []
    rows = (row._replace(cells=[c._replace(verdict=None) for c in row.cells]) for row in pivot.rows)
    note = f"There are no marks, as a test on one instance needs {needed} seeds here."
    return replace(pivot, rows=tuple(rows)), [note]


def _scale(pivot: Pivot) -> tuple[float, str]:
    """What to multiply the values by so that they are short, and that in words."""
    if pivot.measure in GAPS:
        return 100, ""
    if pivot.measure == HYPERVOLUME and pivot.by:
        return 100, ", in % of the reference point’s duration × cost"
    least = min((abs(c.value) for row in pivot.rows for c in row.cells if c.value), default=1)
    power = min(3 * (int(math.log10(least) - 1) // 3), max(_POWERS))
    return (10.0**-power, f", in {_POWERS[power]}") if power in _POWERS else (1, "")


def _marks(pivot: Pivot, row: PivotRow) -> dict[str, str]:
    """Each configuration's mark, with a dagger where the means alone would suggest another.

    The test ranks all runs, while most means leave out the infeasible ones.
    """
    usual = next(cell.value for cell in row.cells if cell.configuration == pivot.baseline)
    marks = {}
    for cell in row.cells:
        mark = _MARKS.get(cell.verdict or "", "")
        if cell.verdict in ("better", "worse") and usual is not None and cell.value is not None:
            higher = (cell.verdict == "better") == pivot.higher_is_better
            if not (cell.value > usual if higher else cell.value < usual):
                mark += _AGAINST_THE_MEAN
        marks[cell.configuration] = mark
    return marks


def _figure(cell: PivotCell, mark: str, measure: str, scale: float, spec: str) -> Figure:
    basis = f"({cell.rests_on:,})" * (0 < cell.rests_on < cell.out_of)
    if cell.value is None:
        return Figure("none" if cell.out_of and not cell.rests_on else "n/a", "", basis, mark)
    value = rate_text(cell.value) if measure == HIT_RATE else format(cell.value * scale, spec)
    sd = "" if cell.sd is None else format(cell.sd * scale, spec)
    return Figure(value.replace("-", "−"), sd, basis, mark, cell.best)


def _totals(pivot: Pivot) -> Iterator[Sequence[Cell]]:
    if len(pivot.rows) < 2:
        return
    columns = list(zip(*(row.cells for row in pivot.rows), strict=True))
    tallies = [Counter(_MARKS.get(cell.verdict or "") for cell in own) for own in columns]
    texts = ["/".join(str(own[mark]) for mark in _MARKS.values()) for own in tallies]
    if any(text != "0/0/0" for text in texts):
        yield ["+/≈/−", *(text if text != "0/0/0" else "" for text in texts)]
    if ranks := pivot.mean_ranks:
        least, most = min(ranks.values()), max(ranks.values())
        own = (ranks.get(cells[0].configuration) for cells in columns)
        yield ["mean rank", *(r and Figure(f"{r:.2f}", bold=r == least < most) for r in own)]


def _legend(pivot: Pivot, unit: str, *, plain: bool) -> Iterator[str]:
    cells = [cell for row in pivot.rows for cell in row.cells]
    kind = MEASURES.get(pivot.measure, Measure(pivot.measure, pivot.measure))
    subject = kind.subject or f"The mean {pivot.measure}{unit}"
    with_sd = not plain and any(cell.sd is not None for cell in cells)
    runs = "all runs" if pivot.over_all_runs else "the feasible runs"
    yield (
        subject
        + f", of {runs}" * (pivot.measure != HIT_RATE)
        + ", ± the search’s spread (sd)" * with_sd
        + "."
    )
    if pivot.measure not in MEASURES:
        yield f"{'More' if pivot.higher_is_better else 'Less'} is better."
    if pivot.by:
        sizes = [f"{row.cells[0].out_of:,}" for row in pivot.rows]
        yield f"Instances in each row: {', '.join(sizes if len(set(sizes)) > 1 else sizes[:1])}."
    partial = any(0 < cell.rests_on < cell.out_of for cell in cells)
    if partial:
        yield f"(n): on only n {'instances' if pivot.by else 'runs'}."
    if any(cell.value is None and cell.out_of and not cell.rests_on for cell in cells):
        yield f"none: no feasible run{' with this measure' * (pivot.measure not in MEASURES)}."
    if any(cell.value is None and (cell.rests_on or not cell.out_of) for cell in cells):
        yield f"n/a: no figure{', or too few instances for one' if pivot.by else ''}."
    if any(cell.best for cell in cells):
        among = "on the most instances" if pivot.by else "with at least half of their runs feasible"
        yield f"{'*' if plain else 'Bold'}: the best" + f" of those {among}" * partial + "."
    if any(cell.verdict in _MARKS for cell in cells):
        test = "McNemar’s test" if pivot.measure == HIT_RATE else "Wilcoxon’s test"
        yield (
            f"+, −, ≈: better than {pivot.baseline}, worse, or not shown to differ ({test}, paired "
            "by seed, with Holm’s correction in each row, p < 0.05)."
        )
    if any(_AGAINST_THE_MEAN in mark for row in pivot.rows for mark in _marks(pivot, row).values()):
        yield (
            f"{_AGAINST_THE_MEAN}: the mean points the other way: the test counts an infeasible "
            "run as a loss, and a few seeds can move a mean."
        )
    if pivot.mean_ranks and len(pivot.rows) > 1:
        by = "hit rate" if pivot.measure == HIT_RATE else f"median {kind.tested}"
        yield f"Ranks are by {by}, on {count(pivot.ranked, 'instance')}."
