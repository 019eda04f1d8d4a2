"""Teams ranked by their effect, as a table and as employee × employee maps."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import permutations

from tspmp_cli.console import say, show_json
from tspmp_cli.options.common import TableFormat
from tspmp_cli.tables.layout import column_names
from tspmp_cli.tables.table import Column, Table, show_tables
from tspmp_cli.views.comparison import contrast_table, flat_table
from tspmp_core.stats.contrasts import Contrast
from tspmp_core.stats.inference import Change
from tspmp_core.stats.teams import TeamRanking

_SHOWN = ("duration", "cost")


@dataclass(frozen=True)
class TeamMap:
    """One heat map of teams' effects on duration or on cost.

    `shares` has the relative change at each `(row, column)`. `clear` has the positions whose 95%
    interval excludes zero.
    """

    title: str
    rows: list[str]
    columns: list[str]
    shares: dict[tuple[int, int], float] = field(default_factory=dict)
    clear: set[tuple[int, int]] = field(default_factory=set)

    def put(self, at: tuple[int, int], change: Change | None) -> None:
        if change and change.relative is not None:
            self.shares[at] = change.relative
            low, high = change.relative_interval or (0, 0)
            if low > 0 or high < 0:
                self.clear.add(at)

    def text(self, row: int, column: int) -> str:
        """The change in per cent, in brackets if its interval includes zero."""
        if (row, column) not in self.shares:
            return ""
        share = self.shares[row, column]
        text = f"{100 * share:+z.{int(abs(share) < 0.0995)}f}".replace("-", "−") if share else "0"
        return text if (row, column) in self.clear else f"({text})"


def team_maps(ranking: TeamRanking) -> list[TeamMap]:
    """The maps of duration and of cost. Teams of three or more have none.

    Pairs get two employee × employee maps for each factor, and individuals get two
    employee × factor maps.
    """
    people, factors = list(ranking.instance.employee_names), ranking.factors
    sizes = {len(effect.team.members) for effect in ranking.effects}
    if sizes == {1}:
        maps = [TeamMap(m.capitalize(), people, [f"×{f:g}" for f in factors]) for m in _SHOWN]
    elif sizes == {2}:
        titles = (f"{m.capitalize()} at factor {f:g}" for f in factors for m in _SHOWN)
        maps = [TeamMap(title, people, people) for title in titles]
    else:
        return []
    for effect in ranking.effects:
        members, f = map(people.index, effect.team.members), factors.index(effect.team.factor)
        first, cells = (0, [(*members, f)]) if sizes == {1} else (2 * f, [*permutations(members)])
        for one, measure in zip(maps[first:], _SHOWN, strict=False):
            for row, column in cells:
                one.put((row, column), getattr(effect.contrast, measure))
    return maps


def show_teams(ranking: TeamRanking, form: str = TableFormat.TABLE) -> None:
    """Print the ranking, in a terminal also the maps, and then the findings."""
    words = [*ranking.caveats, *ranking.findings]
    if form == TableFormat.JSON:
        show_json(ranking.to_json())
    elif form == TableFormat.CSV:
        _by_team(ranking, flat_table).show(form)
        say("\n".join(words))
    else:
        tables = [_by_team(ranking, partial(contrast_table, baseline="the project as it is"))]
        if form == TableFormat.TABLE and (maps := team_maps(ranking)):
            tables.extend(map(_map_table, maps))
            words.insert(0, "The maps give changes in %. In brackets: the interval includes zero.")
        tables[-1] = replace(tables[-1], notes=[*tables[-1].notes, *words])
        show_tables(tables, form)


def _by_team(ranking: TeamRanking, tabulate: Callable[[list[Contrast]], Table]) -> Table:
    """A table of contrasts, with factor and team in place of instance and configuration."""
    effects = sorted(ranking.effects, key=lambda effect: effect.team.factor)
    table = tabulate([effect.contrast for effect in effects])
    rows = [
        [effect.team.factor, ", ".join(effect.team.members), *row[2:]]
        for effect, row in zip(effects, table.rows, strict=True)
    ]
    return replace(
        table, columns=[Column("factor", "g"), Column("team"), *table.columns[2:]], rows=rows
    )


def _map_table(team_map: TeamMap) -> Table:
    titles, key = column_names(team_map.columns)
    names = [f"{t} {name}" for t, name in zip(titles, team_map.rows, strict=False)] if key else []
    rows = [
        [name, *(team_map.text(r, c) or "·" for c in range(len(titles)))]
        for r, name in enumerate(names or team_map.rows)
    ]
    return Table([Column(team_map.title), *(Column(t, right=True) for t in titles)], rows)
