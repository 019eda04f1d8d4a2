"""Gathering what the page shows, and filling its template."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from tspmp_cli.plots.canvas import UNNAMED_UNITS, Units
from tspmp_cli.report import in_force, reproduction
from tspmp_cli.report.gallery import Gallery, Picture
from tspmp_cli.report.plans import ShownPlan, plan_link, shown_plans
from tspmp_cli.tables.table import Table, number_spec
from tspmp_cli.views import plan_words
from tspmp_cli.views.comparison import contrasts_of
from tspmp_cli.views.pivot import pivot_table
from tspmp_cli.views.results import progress_notes, results_table
from tspmp_cli.views.standings import pairs_table, standings_table
from tspmp_cli.views.what_ifs import what_if_table
from tspmp_core.campaigns.study import Study
from tspmp_core.formats.text.output import replacing
from tspmp_core.model.instance import Instance
from tspmp_core.stats.archive import Archive, as_of
from tspmp_core.stats.comparison import Comparison, compare
from tspmp_core.stats.contrasts import Contrast
from tspmp_core.stats.findings import describe_runs
from tspmp_core.stats.fronts import has_fronts
from tspmp_core.stats.measures import usual_indicator
from tspmp_core.stats.pivot import pivot
from tspmp_core.stats.selection import by_instance
from tspmp_core.stats.standings import rank_key
from tspmp_core.stats.summary import summarise
from tspmp_core.text import count
from tspmp_core.version import __version__

_MOST_GROUPS = 2_000
"""Rows in the instances' result tables together: about 0.5 MB with their comparisons."""
_MOST_CONFIGURATIONS = 500
"""Rows in a table about the whole campaign."""
_MOST_PIVOTED = 12
"""Configurations side by side. The table of their pairs has the same limit."""


@dataclass(frozen=True)
class Section:
    """One instance's part of the page."""

    instance: Instance
    model: str
    results: Table
    contrasts: Table | None
    pictures: Sequence[Picture]
    plans: Sequence[ShownPlan]


@dataclass(frozen=True)
class Across:
    """A comparison's tables across the instances. Many configurations get only `standings`."""

    comparison: Comparison
    standings: Table
    pivot: Table | None
    pairs: Table | None


def write_report(
    study: Study,
    archive: Archive,
    path: Path | str,
    baseline: str | None = None,
    units: Units = UNNAMED_UNITS,
) -> None:
    """Write a campaign's findings, tables, pictures and best plans as one offline web page.

    Args:
        study: The runs, which may be incomplete.
        archive: The source of the plans, curves and algorithm files, such as a `Client`.
        path: The HTML file to write or replace.
        baseline: The configuration to compare with. By default the one called `baseline`, or else
            the first.
        units: What the page calls the units of time and cost.

    Raises:
        InputError: There is no such baseline, or the place cannot be written.
    """
    with replacing(path) as temporary:
        temporary.write_text(render(gather(study, archive, baseline, units)), encoding="utf-8")


def render(contents: dict[str, Any]) -> str:
    """The page's HTML, from what `gather` returned."""
    return _environment().get_template("page.html").render(contents)


def gather(study: Study, archive: Archive, baseline: str | None, units: Units) -> dict[str, Any]:
    """All that the page shows, by the names that its template uses."""
    comparison = compare(study, baseline) if len(study.campaign.configurations) > 1 else None
    parts = by_instance(study)
    archive = as_of(study, archive)
    plans = shown_plans(parts, archive)
    gallery = Gallery(parts, plans, comparison, archive, units)
    contrasts = defaultdict(list)
    for contrast in comparison.contrasts if comparison else ():
        contrasts[contrast.instance].append(contrast)
    rows = max(1, _MOST_GROUPS // len(parts))
    models = in_force.instance_models(study, parts)
    sections = [
        _section(part, model, comparison, contrasts[part.groups[0].instance.name], shown, own, rows)
        for part, model, shown, own in zip(parts, models, gallery.by_instance, plans, strict=True)
    ]
    results = summarise(study)
    notes = [*progress_notes(study.done, study.total, study.failed), *results.caveats]
    return dict(  # noqa: C408
        study=study,
        live=None,  # The dashboard adds when it made the page, and where to ask what changed.
        campaign=study.campaign,
        comparison=comparison,
        overview=describe_runs(results.groups),
        caveats=comparison.caveats if comparison else notes,
        across=_across(study, comparison) if comparison and comparison.several else None,
        what_ifs=_what_ifs(comparison) if comparison else None,
        fronts=_fronts(study, comparison) if comparison else None,
        gallery=gallery,
        sections=sections,
        reproduction=reproduction.prepare(study, archive),
        algorithms=reproduction.algorithms(study),
        configurations=_cut(in_force.configurations_table(study)),
        units=units,
        version=__version__,
        libraries=", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "matplotlib")),
    )


def _across(study: Study, comparison: Comparison) -> Across:
    standings, table, pairs = _cut(standings_table(comparison)), None, None
    if len(comparison.standings) <= _MOST_PIVOTED and len(study.groups) <= _MOST_GROUPS:
        cells = pivot(study, comparison.measure, comparison.baseline)
        # The caveats already stand at the top of the page.
        cells = replace(cells, results=replace(cells.results, caveats=()))
        table = pivot_table(cells, "html")
        pairs = pairs_table(comparison.post_hoc) if comparison.post_hoc else None
    return Across(comparison, standings, table, pairs)


def _what_ifs(comparison: Comparison) -> Table | None:
    if not comparison.what_ifs:
        return None
    table = _cut(what_if_table(comparison.what_ifs, comparison.baseline))
    return table if comparison.several else _without_instance(table)


def _fronts(study: Study, main: Comparison) -> Across | None:
    """The comparison of the fronts, if there are any and the main one is by objective."""
    if main.measure != "objective" or not has_fronts(study):
        return None
    comparison = compare(study, main.baseline, measure=usual_indicator(study))
    if comparison.several:
        return _across(study, comparison)
    tests = contrasts_of(comparison)
    return Across(comparison, _cut(_without_instance(tests)), None, None)


def _section(
    part: Study,
    model: str,
    comparison: Comparison | None,
    contrasts: Sequence[Contrast],
    pictures: Sequence[Picture],
    plans: Sequence[ShownPlan],
    most_rows: int,
) -> Section:
    shown = {group.configuration.name for group in sorted(part.groups, key=rank_key)[:most_rows]}
    shown.update([comparison.baseline] if comparison else ())
    groups = [group for group in summarise(part).groups if group.configuration in shown]
    contrasts = [contrast for contrast in contrasts if contrast.configuration in shown]
    notes = []
    if left_out := len(part.groups) - len(groups):
        notes = [
            f"No room for {count(left_out, 'configuration')} that did no better: "
            "see tspmp results and tspmp compare."
        ]
    results = _without_instance(results_table(groups, notes))
    tests = _without_instance(contrasts_of(comparison, contrasts)) if comparison else None
    return Section(part.campaign.instances[0], model, results, tests, pictures, plans)


def _cut(table: Table) -> Table:
    """As many of the first rows as the page has room for."""
    if len(table.rows) <= _MOST_CONFIGURATIONS:
        return table
    note = f"The first {_MOST_CONFIGURATIONS:,} of {len(table.rows):,} configurations."
    return replace(table, rows=table.rows[:_MOST_CONFIGURATIONS], notes=[*table.notes, note])


def _without_instance(table: Table) -> Table:
    return replace(table, columns=table.columns[1:], rows=[row[1:] for row in table.rows])


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(count=count, words=plan_words, plan_link=plan_link, zip=zip)
    environment.filters["figure"] = lambda value, like: format(value, number_spec([like]))
    return environment
