"""The tables of a comparison across instances."""

from collections.abc import Sequence
from typing import Any

from tspmp_cli.tables.table import Cell, Column, Table
from tspmp_cli.views.numbers import p_text, share_text
from tspmp_core.model.measures import (
    CHANGES,
    HYPERVOLUME,
    SCORES,
)
from tspmp_core.stats.comparison import Comparison
from tspmp_core.stats.pairwise import TEST_NAMES
from tspmp_core.stats.post_hoc import MOST_PAIRED, PostHoc
from tspmp_core.stats.standings import Standing

_NOT_FLAT = "rests_on", "measures", "baseline_pairs"
_OTHER_TESTS: dict[str | None, str] = {"wins": ", by wins", "nemenyi": ", by Nemenyi"}


def standings_table(comparison: Comparison, *, brief: bool = False) -> Table:
    """A row for each configuration, across the instances. A `brief` one fits a terminal."""
    columns, notes = _columns([comparison], brief)
    changes = _changes([comparison], brief)
    return Table(columns, [_row(one, changes, brief) for one in comparison.standings], notes)


def sizes_table(comparison: Comparison, *, brief: bool = False) -> Table:
    """The same for each size of instance."""
    parts = [part for _, part in comparison.sizes]
    columns, notes = _columns(parts, brief)
    changes = _changes(parts, brief)
    rows = [
        [size.label, *_row(one, changes, brief)]
        for size, part in comparison.sizes
        for one in part.standings
    ]
    return Table([Column(comparison.sizes[0].size.by), *columns], rows, notes, sectioned=True)


def flat_sizes_table(comparison: Comparison) -> Table:
    """The table for programs: one number a cell, at full precision."""
    entries: list[dict[str, Any]] = []
    for size, part in comparison.sizes:
        for one in part.standings:
            fields = {k: v for k, v in vars(one).items() if k not in _NOT_FLAT} | one.measures
            bases = {f"{key}_rests_on": number for key, number in one.rests_on.items()}
            entries.append({"by": size.by, "low": size.low, "high": size.high} | fields | bases)
    return Table([Column(key) for key in entries[0]], [[*one.values()] for one in entries])


def pairs_table(post_hoc: PostHoc) -> Table:
    """The verdict on every pair. Among very many configurations, on those of the best."""
    columns = [
        Column("configuration"),
        Column("against"),
        Column("ahead/\nbehind", right=True),
        Column("sign\ntest p", right=True, joined=True),
        Column("verdict", joined=True),
    ]
    rows: list[list[Cell]] = [
        [
            one.first,
            one.second,
            f"{one.ahead}/{one.behind}",
            p_text(one.p_holm),
            ("unclear" if one.verdict == "tie" else one.verdict) + _OTHER_TESTS.get(one.test, ""),
        ]
        for one in post_hoc.pairwise
    ]
    notes = [
        f"Each pair on {post_hoc.instances:,} instances, by the median run. Holm’s correction is "
        "among the pairs with the baseline for those, and among all pairs for the others."
    ]
    tests = {one.test for one in post_hoc.pairwise}
    if "wins" in tests:
        notes.append("By wins: by each instance’s own test, so for these instances only.")
    if "nemenyi" in tests:
        notes.append("By Nemenyi: the instances are too few for so many sign tests.")
    if len(post_hoc.mean_ranks) > MOST_PAIRED:
        notes.append(f"Only the best {MOST_PAIRED} are listed.")
    return Table(columns, rows, [" ".join(notes)], sectioned=True)


def measure_text(measure: str, higher_is_better: bool) -> str:
    """A measure's name, with its direction unless everybody knows that."""
    direction = f" ({'more' if higher_is_better else 'less'} is better)"
    return measure if measure in CHANGES else measure + direction


def shown_changes(measure: str, fronts: bool, brief: bool) -> Sequence[str]:
    """The changes that a table has columns for. The tested one is the first."""
    if measure != "objective":
        return measure, "objective"
    return (*SCORES, HYPERVOLUME) if fronts and not brief else SCORES


def _changes(parts: Sequence[Comparison], brief: bool) -> Sequence[str]:
    return shown_changes(parts[0].measure, parts[0].fronts, brief)


def _columns(parts: Sequence[Comparison], brief: bool) -> tuple[list[Column], list[str]]:
    changes = _changes(parts, brief)
    columns = [
        Column("configuration"),
        Column("mean\nrank", ".2f", right=True),
        Column("ahead/\nbehind", right=True),
        *[Column("sign\ntest p", right=True, joined=True)] * (not brief),
        Column("wins/ties/\nlosses", right=True),
        Column("verdict", joined=True),
        *(Column(f"{key}\nchange", right=True, joined=key != changes[0]) for key in changes),
        Column("rest\non", right=True, joined=True),
    ]
    tests = {one.test for part in parts for one in part.standings}
    method = " or ".join(name for test, name in TEST_NAMES.items() if test in tests)
    first = parts[0]
    own_test = "rank-sum test" if first.test == "rank-sum" else "test"
    note = (
        f"Against {first.baseline}, by {measure_text(first.measure, first.higher_is_better)}. "
        + "Ahead/behind: instances, by the median run. "
        + f"Wins/ties/losses: each instance’s own {own_test}. "
        + (f"Verdicts: by {method}. " if method else "")
        + "Changes: medians, if on enough instances."
    )
    return columns, [note]


def _row(one: Standing, changes: Sequence[str], brief: bool) -> list[Cell]:
    most = max(one.rests_on[key] for key in changes)
    shares = []
    for key in changes:
        text = share_text(one.change(key))
        shares.append(text and text + f" ({one.rests_on[key]:,})" * (one.rests_on[key] < most))
    return [
        one.configuration,
        one.rank,
        f"{one.ahead}/{one.behind}" if one.p is not None else None,
        *[p_text(one.p_holm)] * (not brief),
        f"{one.wins}/{one.ties}/{one.losses}" if one.tested else None,
        "unclear" if one.verdict == "tie" else one.verdict,
        *shares,
        f"{most}/{one.instances}" if one.instances else None,
    ]
