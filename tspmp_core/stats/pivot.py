"""The table of a paper: a row for each instance, and a column for each configuration."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tspmp_core.campaigns.study import Group, Study
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.model.measures import (
    GAPS,
    MEASURES,
    Measure,
)
from tspmp_core.stats.caveats import different_models
from tspmp_core.stats.contrasts import Verdict, paired_tests
from tspmp_core.stats.measures import comparable, kind_of, with_measure
from tspmp_core.stats.selection import by_instance, find_baseline
from tspmp_core.stats.size_results import SizeSummary, summarise_by
from tspmp_core.stats.standings import rank_matrix
from tspmp_core.stats.summary import GroupSummary, Results, Spread, enough, summarise
from tspmp_core.text import html_table


class PivotCell(NamedTuple):
    """One configuration on one instance, or on the instances of one size.

    Attributes:
        configuration: The configuration's name.
        value: The measure's mean, or None if there is none.
        sd: Its standard deviation over the runs, or None.
        rests_on: The number of runs in the mean. For a size, that of instances.
        out_of: The number of finished runs. For a size, that of its instances.
        best: Whether it is the best of its row. In a row of equals, none is.
        verdict: As in `compare`, against the baseline. None for the baseline, and for a size.
        p_holm: The corrected p-value behind the verdict, or None.
    """

    configuration: str
    value: float | None
    sd: float | None
    rests_on: int
    out_of: int
    best: bool = False
    verdict: Verdict | None = None
    p_holm: float | None = None


class PivotRow(NamedTuple):
    """A row of a `Pivot`.

    Attributes:
        label: The instance's name, or the size.
        cells: One for each configuration.
    """

    label: str
    cells: list[PivotCell]


@dataclass(frozen=True)
class Pivot:
    """The result of `pivot`.

    Attributes:
        results: The figures that it was made from.
        measure: What the cells show.
        baseline: The name of the configuration that the others were tested against.
        by: The measure of size that makes the rows, or None for a row for each instance.
        rows: The instances in the campaign's order, or the sizes from the smallest.
        ranked: The number of instances that were ranked.
        mean_ranks: Each configuration's mean rank over them. Empty if they are too few.
        higher_is_better: Whether more of the measure is wanted.
        over_all_runs: Whether infeasible runs enter it too.
    """

    results: Results
    measure: str
    baseline: str
    by: str | None
    rows: tuple[PivotRow, ...]
    ranked: int
    mean_ranks: dict[str, float]
    higher_is_better: bool = False
    over_all_runs: bool = False

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            What `tspmp results --pivot --format json` prints.
        """
        rows = [
            {"label": row.label, "cells": [cell._asdict() for cell in row.cells]}
            for row in self.rows
        ]
        fields = {key: value for key, value in vars(self).items() if key != "results"}
        return self.results.to_json() | fields | {"rows": rows}

    def _repr_html_(self) -> str:
        rows = [
            {"": row.label} | {cell.configuration: cell.value for cell in row.cells}
            for row in self.rows
        ]
        return html_table(rows, f"The mean {self.measure}.", self.results.caveats)


def pivot(
    study: Study, measure: str | None = None, baseline: str | None = None, by: str | None = None
) -> Pivot:
    """Set the instances against the configurations, with the best of each row and the tests.

    The best has the best mean among the cells that rest on at least half of their runs, if any
    does. Among sizes, it has the best mean among those that solved the most instances.

    Args:
        study: The runs, which may be incomplete.
        measure: `objective`, `duration`, `cost`, `hit-rate`, `hypervolume`, `gap` (to our best
            known plan), `bound-gap`, or any other that `compare` takes. The default is its.
        baseline: The configuration to test against. The default is `compare`'s.
        by: `tasks`, `employees`, `skills` or `arcs`, for a row for each size, without tests.

    Returns:
        The cells, and each configuration's mean rank.

    Raises:
        InputError: There is no such measure, size or baseline, or the study lacks the measure.
    """
    study, measure = with_measure(study, measure, MEASURES)
    kind = kind_of(study, measure)
    reference = find_baseline(study, baseline)
    at, width = study.campaign.configurations.index(reference), len(study.campaign.configurations)
    ranks = rank_matrix(study, reference, kind.tested)
    if by:
        sized = summarise_by(study, by, reference.name)
        results, starts = sized.results, range(0, len(sized.sizes), width)
        rivals = set(ranks.names)
        rows = [_size_row(sized.sizes[s : s + width], kind, rivals) for s in starts]
    else:
        results = summarise(study)
        rows = [
            _instance_row(part.groups, results.groups[i * width : (i + 1) * width], at, kind)
            for i, part in enumerate(by_instance(study))
        ]
    if measure in GAPS and not any(group.best_known for group in results.groups):
        cause = "there is no best known plan for these instances under these settings"
        remedy = "We have them for the 36 public instances, under the default model or normalise."
        raise InputError(Diagnostic(cause, remedy))
    caveats = (*different_models(study, reference, kind.tested), *results.caveats)
    results = replace(results, caveats=caveats)
    ranked = len(ranks.matrix)
    means = ranks.means() if enough(ranked, len(study.campaign.instances)) else {}
    return Pivot(
        results,
        measure,
        reference.name,
        by and str(by),
        tuple(rows),
        ranked,
        means,
        kind.higher_is_better,
        kind.over_all_runs,
    )


def _instance_row(
    groups: Sequence[Group], summaries: Sequence[GroupSummary], baseline: int, kind: Measure
) -> PivotRow:
    rivals = [comparable(group, groups[baseline], kind.tested) for group in groups]
    tests = paired_tests(groups, groups[baseline], kind.tested)
    cells = []
    for group, one, test in zip(groups, summaries, tests, strict=True):
        figure = _figure(one, kind)
        value, sd = (figure.mean, figure.sd) if isinstance(figure, Spread) else (figure, None)
        rests_on = one.runs if kind.over_all_runs else one.feasible
        if kind not in MEASURES.values():
            rests_on = int(np.isfinite(group.counted(kind.field)).sum())
        verdict = (test.verdict, test.p_holm) if test else (None, None)
        cells.append(PivotCell(one.configuration, value, sd, rests_on, one.runs, False, *verdict))
    standing = [
        int(2 * cell.rests_on >= cell.out_of) if rival else None
        for cell, rival in zip(cells, rivals, strict=True)
    ]
    return PivotRow(groups[0].instance.name, _with_best(cells, standing, kind))


def _size_row(summaries: Sequence[SizeSummary], kind: Measure, rivals: set[str]) -> PivotRow:
    size, cells = summaries[0].size, []
    for one in summaries:
        rests_on = one.started if kind.over_all_runs else one.solved
        value = _figure(one, kind)
        cells.append(PivotCell(one.configuration, value, None, rests_on, len(size.instances)))
    standing = [cell.rests_on if cell.configuration in rivals else None for cell in cells]
    return PivotRow(size.label, _with_best(cells, standing, kind))


def _figure(summary: GroupSummary | SizeSummary, kind: Measure) -> Any:
    is_ours = kind in MEASURES.values()
    return getattr(summary, kind.field) if is_ours else summary.measures.get(kind.field)


def _with_best(
    cells: Sequence[PivotCell], standing: Sequence[int | None], kind: Measure
) -> list[PivotCell]:
    """Mark the best mean among the cells of the highest `standing`. None keeps a cell out."""
    sign = -kind.sign
    keys = {
        c: (level, sign * cell.value)
        for c, (cell, level) in enumerate(zip(cells, standing, strict=True))
        if level is not None and cell.value is not None
    }
    top = max(keys.values(), default=(0, 0.0))
    best = {c for c, key in keys.items() if key[0] == top[0] and math.isclose(key[1], top[1])}
    if len(best) == sum(level is not None for level in standing):
        return list(cells)
    return [cell._replace(best=c in best) for c, cell in enumerate(cells)]
