"""A comparison as tables, ending with its finding."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from tspmp_cli.console import say, show_json
from tspmp_cli.options.common import TableFormat
from tspmp_cli.tables.table import Cell, Column, Table, number_spec, show_tables
from tspmp_core.stats.comparison import Comparison
from tspmp_core.stats.contrasts import Contrast
from tspmp_core.stats.inference import Change
from tspmp_core.stats.summary import MEASURES
from tspmp_core.stats.sweeps import setting_text

_METHOD = (
    "Changes are means with their 95% intervals. p: Wilcoxon’s test, paired by seed, with Holm’s "
    "correction. A12: the chance that a run beats one of the baseline’s."
)
_HIT_RATE_METHOD = "hit p: McNemar’s exact test of the feasible runs, corrected likewise."
_VERDICTS = {"tie": "unclear", "pending": "no run yet"}
_TESTS = ("p", "p_holm", "a12", "hit_rate_p", "hit_rate_p_holm")
_EFFORTS = ("seconds", "baseline_seconds", "evaluations", "baseline_evaluations")
_CHANGE_FIGURES = ("change", "low", "high", "relative", "relative_low", "relative_high")


def show_comparison(comparison: Comparison, form: str = TableFormat.TABLE) -> None:
    """Print the contrasts, the standings if there are several instances, and the finding."""
    words = [*comparison.caveats, comparison.finding]
    if form == TableFormat.JSON:
        show_json(comparison.to_json())
    elif form == TableFormat.CSV:
        flat_table(comparison.contrasts).show(form)
        say("\n".join(words))
    else:
        tables = [contrast_table(comparison.contrasts, comparison.baseline)]
        if len({contrast.instance for contrast in comparison.contrasts}) > 1:
            tables.append(standings_table(comparison))
        tables[-1] = replace(tables[-1], notes=[*tables[-1].notes, *words])
        show_tables(tables, form)


def contrast_table(contrasts: Sequence[Contrast], baseline: str) -> Table:
    """A row for each contrast. Hit rates need an infeasible run, and efforts a time limit."""
    misses = any(min(one.feasible, one.baseline_feasible) < one.pairs for one in contrasts)
    columns = [
        Column("instance"),
        Column("configuration"),
        *(Column(f"{measure}\nchange", right=True) for measure in MEASURES),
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
            *(change_text(getattr(one, measure)) for measure in MEASURES),
            *(p_text(one.p_holm), one.a12, verdict_text(one)),
            *_hit_rates(one) * misses,
            *_efforts(one) * timed,
        ]
        for one in contrasts
    ]
    note = f"Against {baseline}. {_METHOD}" + f" {_HIT_RATE_METHOD}" * misses
    return Table(columns, rows, [note], sectioned=True)


def standings_table(comparison: Comparison) -> Table:
    """A row for each configuration, across the instances."""
    columns = [
        Column("configuration"),
        Column("mean\nrank", ".2f", right=True),
        *(Column(title, right=True) for title in ("wins", "ties", "losses")),
        *(Column(f"{measure}\nchange", right=True) for measure in MEASURES),
    ]
    rows = []
    for one in comparison.standings:
        tally = [one.wins, one.ties, one.losses]
        changes = (share_text(getattr(one, measure)) for measure in MEASURES)
        rows.append([one.configuration, one.rank, *(tally if any(tally) else [None] * 3), *changes])
    note = (
        f"Wins, ties and losses count instances against {comparison.baseline}; changes are medians."
    )
    if test := comparison.friedman:
        p = f"p = {p_text(test.p)}".replace("= <", "< ")
        note += f" Friedman’s test on {test.instances} instances: χ² = {test.statistic:.2f}, {p}."
    return Table(columns, rows, [note])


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
    changes = (f"{measure}_{figure}" for measure in MEASURES for figure in _CHANGE_FIGURES)
    rows = [
        [
            *(getattr(one, key) for key in plain),
            *_change_figures(one),
            *_efforts(one),
            setting_text(one.repeatable),
        ]
        for one in contrasts
    ]
    return Table([Column(title) for title in (*plain, *changes, *_EFFORTS, "repeatable")], rows)


def change_text(change: Change | None) -> str | None:
    """`−39.0 ± 0.8%`. From a baseline of zero, the change is in the measure's own units."""
    if change is None:
        return None
    if change.relative is None:
        return f"{change.difference:+,.4g}"
    if change.relative_interval is None:
        return share_text(change.relative)
    half = change.relative_interval[1] - change.relative
    return f"{share_text(change.relative)} ± {half:,.1%}".replace("% ±", " ±")


def share_text(share: float | None) -> str | None:
    return None if share is None else f"{share:+z,.1%}".replace("-", "−")


def p_text(p: float | None) -> str | None:
    return None if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def verdict_text(contrast: Contrast) -> str:
    if contrast.pairs and not contrast.feasible + contrast.baseline_feasible:
        return "none feasible"
    return _VERDICTS.get(contrast.verdict, contrast.verdict)


def _hit_rates(contrast: Contrast) -> list[Cell]:
    counts = (
        f"{hits}/{contrast.pairs}" for hits in (contrast.feasible, contrast.baseline_feasible)
    )
    return [*counts, p_text(contrast.hit_rate_p_holm)]


def _efforts(contrast: Contrast) -> list[Cell]:
    return [getattr(contrast, key) for key in _EFFORTS]


def _change_figures(contrast: Contrast) -> Iterator[Cell]:
    for measure in MEASURES:
        if change := getattr(contrast, measure):
            yield from (change.difference, *(change.interval or (None, None)))
            yield from (change.relative, *(change.relative_interval or (None, None)))
        else:
            yield from [None] * len(_CHANGE_FIGURES)
