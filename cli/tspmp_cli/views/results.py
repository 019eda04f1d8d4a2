"""A campaign's results as a table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from tspmp_cli.console import say, show_json
from tspmp_cli.options.common import TableFormat
from tspmp_cli.tables.layout import terminal_width
from tspmp_cli.tables.table import Cell, Column, Table, number_spec
from tspmp_cli.views.numbers import share_text
from tspmp_core.errors import listing
from tspmp_core.model.measures import (
    FEASIBLE_SHARE,
    MEASURES,
    MINOR_RISK_MEASURES,
    OPTIONAL,
    PAYROLL,
    SCORES,
)
from tspmp_core.stats.summary import EFFORTS, GroupSummary, Results, Spread
from tspmp_core.stats.sweeps import base_name, setting_text, swept_settings
from tspmp_core.stats.what_ifs import BUSY_TIME
from tspmp_core.text import and_list, count

_Columns = dict[Column, Callable[[GroupSummary], Cell]]
"""Optional columns, each with what makes its cells."""

GAP_NOTE = (
    "Gaps say how far the mean objective is above our best known plan (tspmp’s own, not a "
    "published record), and above the bound that no plan can beat."
)
_SPREAD_NOTE = "± is the search’s spread over seeds, not the uncertainty of a date or a cost."
_GAP = Column(MEASURES["gap"].heading, right=True)
_BOUND_GAP = Column(MEASURES["bound-gap"].heading, right=True, joined=True)
_REFERENCE = Column("reference\npoint", right=True, joined=True)
_WIDTH_FOR_ALL = 100
"""In a narrower terminal, gaps and hypervolume take the place of the interval and the median."""
_MOST_MEASURES_IN_A_TERMINAL = 3
_MOST_SWEPT_IN_A_TERMINAL = 3
"""More columns would leave no room for the figures. The full names hold the same values."""


def show_results(results: Results, form: str = TableFormat.TABLE) -> None:
    """Print one row per instance × configuration."""
    notes = results_notes(results)
    if form == TableFormat.JSON:
        show_json(results.to_json())
    elif form == TableFormat.CSV:
        _flat_table(results).show(form)
        for note in notes:
            say(note)
    else:
        results_table(results.groups, notes, brief=form == TableFormat.TABLE).show(form)


def results_notes(results: Results) -> list[str]:
    """What goes below any table of these results."""
    return [*progress_notes(results.done, results.total, results.failed), *results.caveats]


def progress_notes(done: int, total: int, failed: int) -> list[str]:
    """A warning that not all runs are in, if that is so."""
    failures = f"; {count(failed, 'job')} failed" if failed else ""
    return [f"Partial results: {done:,} of {count(total, 'run')}{failures}."] * (done < total)


def results_table(
    groups: Sequence[GroupSummary], notes: Sequence[str] = (), *, brief: bool = False
) -> Table:
    """The table for people. A `brief` one fits a terminal: no sd of duration and cost."""
    swept = swept_settings(group.sweep for group in groups)
    base_names = [base_name(group.configuration, group.sweep) for group in groups]
    if brief and len(swept) > _MOST_SWEPT_IN_A_TERMINAL:
        swept, base_names = [], [group.configuration for group in groups]
    named = not (brief and swept and len(set(base_names)) == 1)
    specs = {measure: _spec(groups, measure) for measure in SCORES}
    spread = "mean" if brief else "mean ± sd"
    columns = [
        Column("instance"),
        *[Column("configuration")] * named,
        *(_sweep_column(groups, key) for key in swept),
        Column("hit\nrate", right=True),
        Column("95% CI", right=True, joined=True),
        Column("objective\nmean ± sd", right=True),
        Column("median", specs["objective"], right=True, joined=True),
        Column("best", specs["objective"], right=True, joined=True),
        Column(f"duration\n{spread}", right=True),
        Column(f"cost\n{spread}", right=True, joined=True),
    ]
    extras = _gap_columns(groups) | _front_columns(groups) | _own_columns(groups, brief)
    optional = extras | _effort_columns(groups)
    columns += optional
    rows = [
        [
            group.instance,
            *[name] * named,
            *_sweep_cells(group, swept),
            *_figures(group, specs, brief),
            *(cell(group) for cell in optional.values()),
        ]
        for group, name in zip(groups, base_names, strict=True)
    ]
    if any(group.feasible < group.runs for group in groups):
        but = ", but for recorded measures and a violation" * bool(_own_names(groups))
        notes = [
            *notes,
            f"The hit rate counts feasible runs. Only those enter the other figures{but}.",
        ]
    table = Table(columns, rows, notes, sectioned=True, keys=named + len(swept))
    if extras and brief and terminal_width() < _WIDTH_FOR_ALL:
        table = _narrowed(table, groups)
    return replace(table, notes=[*notes, *_extra_notes(groups, table.columns)])


def _narrowed(table: Table, groups: Sequence[GroupSummary]) -> Table:
    """Make room for the gaps, or else for hypervolume, whose reference point joins the heading."""
    dropped = {"95% CI", "median"}
    if any(group.hypervolume for group in groups):
        dropped |= {"best", _GAP.title, _BOUND_GAP.title, _REFERENCE.title}
    kept = [c for c, one in enumerate(table.columns) if c <= table.keys or one.title not in dropped]
    rows = [[row[c] for c in kept] for row in table.rows]
    for row, group in zip(rows, groups, strict=True):
        if _REFERENCE.title in dropped:
            row[0] = f"{group.instance}, reference point ({_reference_text(group)})"
    return replace(table, columns=[table.columns[c] for c in kept], rows=rows)


def _extra_notes(groups: Sequence[GroupSummary], columns: Sequence[Column]) -> Iterator[str]:
    if any(group.objective and group.objective.sd is not None for group in groups):
        yield _SPREAD_NOTE
    titles = {column.title.partition("\n")[0] for column in columns}
    if hidden := [name for name in _shown_names(groups) if name not in titles]:
        yield f"--measure NAME or --format csv also shows {listing(hidden)}."
    if PAYROLL in titles:
        yield BUSY_TIME
    if FEASIBLE_SHARE in _own_names(groups):
        yield (
            "Each plan was played through scenarios. --measure takes mean, p50, p80 or p95 with "
            "duration, cost or objective, as in p95_cost."
        )
    if more := [name for name in _shown_names(groups) if any(name in g.maximise for g in groups)]:
        yield f"More is better of {and_list(more)}."
    if _GAP in columns:
        yield GAP_NOTE
    if any(group.best_known_gap and group.best_known_gap.min < 0 for group in groups):
        yield "Some runs beat our best known plan."
    if any(group.hypervolume for group in groups):
        yield (
            "Hypervolume is measured from the reference point (duration, cost), and higher is "
            "better. It counts all runs: an infeasible one as 0, one without a front as its plan."
        )


def _gap_columns(groups: Sequence[GroupSummary]) -> _Columns:
    if not any(group.best_known_gap for group in groups):
        return {}
    return {
        _GAP: lambda one: share_text(one.best_known_gap and one.best_known_gap.mean, sign=""),
        _BOUND_GAP: lambda one: share_text(one.bound_gap and one.bound_gap.mean, sign=""),
    }


def _front_columns(groups: Sequence[GroupSummary]) -> _Columns:
    if not any(group.hypervolume for group in groups):
        return {}
    spec = number_spec(one.hypervolume.mean for one in groups if one.hypervolume)
    volume = Column("hypervolume\nmean ± sd", right=True)
    return {
        volume: lambda one: one.hypervolume and _mean(one.hypervolume, spec),
        _REFERENCE: _reference_text,
    }


def _own_columns(groups: Sequence[GroupSummary], brief: bool) -> _Columns:
    """Those of models' and algorithms' measures."""

    def cell(name: str, spec: str, group: GroupSummary) -> Cell:
        return _mean(group.measures[name], spec, brief) if name in group.measures else None

    columns: _Columns = {}
    for name in _shown_names(groups)[: _MOST_MEASURES_IN_A_TERMINAL if brief else None]:
        spec = number_spec(one.measures[name].mean for one in groups if name in one.measures)
        spec = ".3f" if name == FEASIBLE_SHARE else spec
        title = f"{name}\n{'mean' if brief else 'mean ± sd'}"
        columns[Column(title, right=True)] = partial(cell, name, spec)
    return columns


def _own_names(groups: Sequence[GroupSummary]) -> list[str]:
    return list(dict.fromkeys(name for group in groups for name in group.measures))


def _shown_names(groups: Sequence[GroupSummary]) -> list[str]:
    """A violation that is always 0 says nothing, and nor do plans that always hold."""
    spreads = (pair for group in groups for pair in group.measures.items())
    silent = {"violation": 0, FEASIBLE_SHARE: 1}
    names = (name for name, one in spreads if not one.min == one.max == silent.get(name))
    return [name for name in dict.fromkeys(names) if name not in MINOR_RISK_MEASURES]


def _reference_text(group: GroupSummary) -> str | None:
    return group.reference_point and ", ".join(f"{end:.12g}" for end in group.reference_point)


def _effort_columns(groups: Sequence[GroupSummary]) -> _Columns:
    """Columns and their cells, for where the settings alone do not tell what a run was given."""
    timed, over = any(not one.repeatable for one in groups), any(one.over_budget for one in groups)
    columns: _Columns = {}
    if timed or over:
        spec = number_spec((one.seconds.mean for one in groups if one.seconds), digits=2)
        columns = {
            Column("seconds\nmean", spec, right=True): lambda one: one.seconds and one.seconds.mean,
            Column("evaluations\nmean", ",.0f", right=True, joined=True): lambda one: (
                one.evaluations and one.evaluations.mean
            ),
        }
    if timed:
        columns[Column("repeatable", joined=True)] = lambda one: "yes" if one.repeatable else "no"
    if over:
        title = Column("over\nbudget", right=True, joined=True)
        columns[title] = lambda one: f"{one.over_budget}/{one.runs}" if one.over_budget else None
    return columns


def _sweep_column(groups: Sequence[GroupSummary], key: str) -> Column:
    numeric = all(isinstance(group.sweep.get(key, 0), int | float) for group in groups)
    return Column(key.replace("_", "_\n"), right=numeric)


def _sweep_cells(group: GroupSummary, swept: Sequence[str]) -> list[Cell]:
    return [setting_text(group.sweep[key]) if key in group.sweep else None for key in swept]


def _spec(groups: Sequence[GroupSummary], measure: str) -> str:
    spreads = (getattr(group, measure) for group in groups)
    return number_spec(value for one in spreads if one for value in (one.min, one.max))


def _figures(group: GroupSummary, specs: dict[str, str], brief: bool) -> list[Cell]:
    if group.hit_rate_interval is None:
        why = "all jobs failed" if group.all_failed else "no run yet"
        return [None, None, why, None, None, None, None]
    low, high = group.hit_rate_interval
    # No number of runs proves 0% or 100%, so rounding must not say so.
    hits = f"{group.feasible}/{group.runs}", f"{100 * min(low, 0.99):.0f}–{max(high, 0.01):.0%}"
    if not (group.objective and group.duration and group.cost):
        return [*hits, "no feasible run", None, None, None, None]
    return [
        *hits,
        _mean(group.objective, specs["objective"]),
        group.objective.median,
        group.objective.min,
        _mean(group.duration, specs["duration"], brief),
        _mean(group.cost, specs["cost"], brief),
    ]


def _mean(spread: Spread, spec: str, alone: bool = False) -> str:
    mean = format(spread.mean, spec)
    return mean if alone or spread.sd is None else f"{mean} ± {spread.sd:{spec}}"


def _flat_table(results: Results) -> Table:
    """The table for programs: one number a cell, at full precision."""
    swept, own = swept_settings(group.sweep for group in results.groups), _own_names(results.groups)
    titles = [
        *("instance", "configuration", *swept, "runs", "feasible"),
        *("hit_rate", "hit_rate_low", "hit_rate_high"),
        *(f"{measure}_{figure}" for measure in SCORES for figure in Spread._fields),
        *("best_seed", "partial"),
        *(f"{effort}_{figure}" for effort in EFFORTS for figure in Spread._fields),
        *("repeatable", "over_budget", "revision", "code_digest"),
        *("best_known", "bound", "reference_duration", "reference_cost"),
        *(f"{measure}_{figure}" for measure in (*OPTIONAL, *own) for figure in Spread._fields),
    ]
    seeds, blank = results.total // len(results.groups), [None] * len(Spread._fields)
    rows = [
        [
            group.instance,
            group.configuration,
            *_sweep_cells(group, swept),
            group.runs,
            group.feasible,
            group.hit_rate,
            *(group.hit_rate_interval or (None, None)),
            *(figure for measure in SCORES for figure in getattr(group, measure) or blank),
            group.best.seed if group.best else None,
            setting_text(results.done < results.total and group.runs < seeds),
            *(figure for effort in EFFORTS for figure in getattr(group, effort) or blank),
            *(setting_text(group.repeatable), group.over_budget, group.revision, group.code_digest),
            *(group.best_known, group.bound, *(group.reference_point or (None, None))),
            *(figure for measure in OPTIONAL for figure in getattr(group, measure) or blank),
            *(figure for name in own for figure in group.measures.get(name, blank)),
        ]
        for group in results.groups
    ]
    return Table([Column(title) for title in titles], rows)
