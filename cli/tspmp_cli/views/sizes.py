"""A campaign's results by the size of its instances."""

from tspmp_cli.console import say, show_json
from tspmp_cli.options.common import TableFormat
from tspmp_cli.tables.table import Cell, Column, Table, number_spec
from tspmp_cli.views.numbers import share_text
from tspmp_cli.views.results import GAP_NOTE, results_notes
from tspmp_core.model.measures import OPTIONAL, SCORES
from tspmp_core.stats.size_results import SizeResults
from tspmp_core.text import rate_text

_METHOD = (
    "solved: the instances with a feasible run. Objective, duration and cost need all of them "
    "solved. Gaps rest on the solved ones, if those are enough. Ranks count the unsolved too."
)
_VOLUME = "HV: the hypervolume as a share of the reference point’s duration × cost."


def show_sizes(sized: SizeResults, form: str = TableFormat.TABLE) -> None:
    """Print one row per size × configuration."""
    if form == TableFormat.JSON:
        show_json(sized.to_json())
    elif form == TableFormat.CSV:
        entries = [one.to_json() | {"instances": len(one.size.instances)} for one in sized.sizes]
        names = dict.fromkeys(name for one in sized.sizes for name in one.measures)
        for entry, one in zip(entries, sized.sizes, strict=True):
            del entry["measures"]
            entry |= {f"{name}_mean": one.measures.get(name) for name in names}
        Table([Column(key) for key in entries[0]], [[*one.values()] for one in entries]).show(form)
        for note in results_notes(sized.results):
            say(note)
    else:
        sizes_table(sized).show(form)


def sizes_table(sized: SizeResults) -> Table:
    """The table for people."""
    summaries = sized.sizes
    extras = [key for key in OPTIONAL if any(getattr(one, key) is not None for one in summaries)]
    columns = [
        Column(summaries[0].size.by),
        Column("configuration"),
        Column("solved", right=True),
        Column("hit\nrate", right=True),
        Column("mean\nrank", ".2f", right=True),
        *(
            Column(f"{key}\nmean", number_spec(getattr(one, key) for one in summaries), right=True)
            for key in SCORES
        ),
        *(Column(OPTIONAL[key].heading, right=True, joined=key == "bound_gap") for key in extras),
    ]
    rows: list[list[Cell]] = [
        [
            one.size.label,
            one.configuration,
            f"{one.solved}/{len(one.size.instances)}",
            None if one.hit_rate is None else rate_text(one.hit_rate),
            one.rank,
            *(getattr(one, key) for key in SCORES),
            *(share_text(getattr(one, key), sign="") for key in extras),
        ]
        for one in summaries
    ]
    notes = [
        _METHOD,
        *[GAP_NOTE] * ("best_known_gap" in extras),
        *[_VOLUME] * ("hypervolume" in extras),
    ]
    return Table(columns, rows, [*notes, *results_notes(sized.results)], sectioned=True)
