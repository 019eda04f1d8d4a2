"""The table of a campaign's results so far. This runs in an analysis process."""

from dataclasses import replace

from tspmp_cli.dashboard.analysis import Analysis
from tspmp_cli.dashboard.pages import render
from tspmp_cli.views.results import results_table
from tspmp_core.stats.summary import summarise
from tspmp_worker import Client

_MOST_ROWS = 300


def analyse(client: Client, name: str, units: tuple[str, str]) -> Analysis:
    study = client.study(name)
    groups, notes = study.groups, []
    if len(groups) > _MOST_ROWS:
        started = tuple(group for group in groups if len(group.runs)) or groups
        groups = started[:_MOST_ROWS]
        notes = [f"{len(groups):,} of {len(study.groups):,} rows. `tspmp results` prints all."]
    results = summarise(replace(study, groups=groups))
    table = results_table(results.groups, [*notes, *results.caveats])
    instances = [row[0] for row in table.rows] if study.campaign.instances[1:] else []
    table = replace(table, columns=table.columns[1:], rows=[row[1:] for row in table.rows])
    html = render("results.html", results=table, headings=instances)
    return Analysis(study.done, html, {}, study.total)
