"""What each row of a task table is: a task, a summary, finished work, a heading or a total."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

from tspmp_core.errors import listing
from tspmp_core.formats.cells.grid import is_blank
from tspmp_core.formats.imports.record import Activity
from tspmp_core.formats.tables.links import Links
from tspmp_core.formats.tables.outline import SUMMARY_TYPES, TYPES, ancestors, find_parents
from tspmp_core.formats.tables.progress import Left
from tspmp_core.formats.tables.table import InputTable
from tspmp_core.formats.tables.totals import find_totals, mentions_total
from tspmp_core.formats.text.names import fold
from tspmp_core.text import count

KINDS = "tasks", "summaries", "finished", "parts", "headings", "totals", "other"
"""`parts` have no workload and count in the task above them. `other` rows have neither a name nor a
workload, or are comments or repeated headers."""
_TRACKERS = ("jira", "asana", "monday")
_MOST_NAMED = 5


class RowKinds:
    """Sorts the rows, and says what was made of those that are no tasks.

    Attributes:
        parents: The position of each row's summary.
        amounts: Each row's whole workload, with the `default` where a task has none.
        kinds: Each row's entry of `KINDS`.
    """

    def __init__(
        self,
        table: InputTable,
        links: Links,
        amounts: Sequence[float | None],
        left: Sequence[Left],
        exported: bool,
        default: float | None,
    ) -> None:
        self._table, self._links, self._left, self._exported = table, links, left, exported
        self.amounts = list(amounts)
        self.parents = find_parents(table, amounts, links, exported)
        self.kinds = ["tasks" if one.share else "finished" for one in left]
        self._mark(self._merge_unestimated_parts(), "parts")
        above = {parent for parent in self.parents if parent is not None}
        # In Jira an issue's estimate is its own work. Only the columns with a Σ hold sums.
        is_own = table.header.tool == "jira" and "σ" not in fold(table.title("workload"))  # noqa: RUF001
        self._stories = {p for p in above if is_own and (amounts[p] or left[p].work)}
        self._mark(above - self._stories, "summaries")
        ids = table.texts(table.column("id"))
        statuses = table.texts(table.column("status"))
        tracked = {p for p, status in enumerate(statuses) if status}
        self._own = tracked | {p for p, key in enumerate(ids) if key and not mentions_total(key)}
        leaves = [None if p in above else one for p, one in enumerate(amounts)]
        known = links.linked, sum(filter(None, amounts[:-1])), self._own, tracked
        self._mark(find_totals(table, "workload", leaves, *known), "totals")
        self._settle_unestimated(default)

    def of(self, kind: str) -> list[int]:
        return [position for position, own in enumerate(self.kinds) if own == kind]

    def counts(self) -> dict[str, int]:
        """Every row below the header that is not empty, by its kind."""
        table, counted = self._table, Counter(self.kinds)
        filled = sum(not all(map(is_blank, row)) for row in table.grid.rows[table.header.row + 1 :])
        return {kind: counted[kind] for kind in KINDS} | {"other": filled - len(self.kinds)}

    def arrange(self, activities: list[Activity]) -> None:
        """Give each row's activity its place, its links and its work.

        A story with work of its own goes, with its sub-tasks, under a summary that is added for it.
        """
        whole = {p: len(activities) + k for k, p in enumerate(sorted(self._stories))}
        for p in range(len(self.kinds)):
            activity, line = activities[p], [p, *ancestors(self.parents, p)]
            activity.parent = whole.get(line[1], line[1]) if line[1:] else None
            activity.links = [
                link
                if link.other in line
                else link._replace(other=whole.get(link.other, link.other))
                for link in self._links.into[p]
            ]
            activity.remaining = float(self.kinds[p] in ("tasks", "summaries"))
            if activity.work is not None:
                activity.work = self.amounts[p] or 0.0
            activity.rest = self._left[p].of(self.amounts[p] or 0.0)
            if p in whole:
                summary = Activity("", activity.name, 0, activity.parent, work=0.0)
                for link, written in zip(list(activity.links), self._links.into[p], strict=True):
                    if p not in (written.other, *ancestors(self.parents, written.other)):
                        activity.links.remove(link)
                        summary.links.append(link)
                activity.parent = whole[p]
                activities.append(summary)

    def notify(self, by_duration: Collection[int]) -> None:
        """`by_duration` are the rows whose workload comes from their duration."""
        table, amounts, names = self._table, self.amounts, self._table.names
        sums = dict.fromkeys(self.of("summaries"), 0.0)
        for position in (*self.of("tasks"), *self.of("finished")):
            for summary in sums.keys() & ancestors(self.parents, position):
                sums[summary] += amounts[position] or 0
        self._say("summaries, so only their parts are tasks", list(sums))
        if differing := [
            f"{names[summary]} ({own:g}, not {total:g})"
            for summary, total in sums.items()
            if (own := amounts[summary]) and abs(own - total) > 1e-3 * own
            if summary not in by_duration
        ]:
            listed = listing(differing, _MOST_NAMED)
            table.grid.notice(f"their parts count, but these state another workload: {listed}")
        self._say("finished or inactive, so left out", self.of("finished"))
        begun = [p for p in table.kept if (own := amounts[p]) and self._left[p].of(own) != own]
        self._say("under way, so only the rest is planned", begun * (not table.faults))
        if number := sum(position in by_duration for position in table.kept):
            table.grid.notice(
                f"without effort, the workload of {count(number, 'task')} is the duration times "
                "the people assigned, or one. No more people share a task (max_people)."
            )

    def _mark(self, positions: Collection[int], kind: str) -> None:
        for position in positions:
            self.kinds[position] = kind

    def _merge_unestimated_parts(self) -> set[int]:
        """Make a summary the task, if it has a workload and none of its parts has one."""
        amounts, left, parents = self.amounts, self._left, self.parents
        rows = range(len(amounts))
        sized = (p for p in rows if amounts[p] is not None or left[p].work)
        measured = {summary for p in sized for summary in ancestors(parents, p)}
        owners = {
            position: summary
            for position in rows
            for summary in ancestors(parents, position)
            if amounts[summary] and summary not in measured
            if left[summary].share or not (left[position].share and self._has_statuses)
        }
        if not owners:
            return set()
        into = self._links.into
        self._links.outside = [(owners.get(p, p), key) for p, key in self._links.outside]
        for position in rows:
            links, into[position] = into[position], []
            for link in links:
                other, own = owners.get(link.other, link.other), owners.get(position, position)
                into[own] += [link._replace(other=other)] * (other != own or link.other == position)
        for position, owner in owners.items():
            parents[position] = None
            for skill in self._table.entries[position].get("skills", ()):
                self._table.add(owner, "skills", skill)
        self._say("without a workload, so part of the task above them", list(owners))
        return set(owners)

    @property
    def _has_statuses(self) -> bool:
        return "status" in self._table.header.columns

    def _settle_unestimated(self, default: float | None) -> None:
        """Each open row without a workload is a heading, gets the `default`, or is refused."""
        table, linked, amounts = self._table, self._links.linked, self.amounts
        last = max((p for p, amount in enumerate(amounts) if amount is not None), default=-1)
        types = [table.texts(column) for column in table.header.spare(TYPES)]
        names, lacking = table.names, []
        for p in self.of("tasks"):
            if amounts[p] is not None or self._left[p].work:
                continue
            is_bare = self.parents[p] is None and "skills" not in table.entries[p]
            if table.header.tool in _TRACKERS:
                is_bare = sum(not is_blank(cell) for cell in table.grid.rows[table.rows[p]]) == 1
            is_typed = any(fold(texts[p]) in SUMMARY_TYPES for texts in types)
            is_heading = is_typed or (
                default is None and (mentions_total(names[p]) or (is_bare and p < last))
            )
            if is_heading and p not in linked and p not in self._own:
                self.kinds[p] = "headings"
            else:
                lacking.append(p)
                amounts[p] = math.nan if default is None else default
        self._say("without a workload, so skipped as headings", self.of("headings"))
        if default is not None:
            self._say(f"without a workload, so given {default:g}", lacking)
        elif lacking:
            self._refuse(
                lacking,
                may_be_summary=not (self._exported or self._has_statuses) and lacking[0] < last,
            )

    def _refuse(self, lacking: list[int], may_be_summary: bool) -> None:
        table, header = self._table, self._table.header
        names = listing([f"{table.names[p]:.60}" for p in lacking], _MOST_NAMED)
        remedy = "Give each one, or 0 for a milestone, or give --default-workload X."
        for column in header.spare():
            is_size = header.speaks_of_size(column) and header.has_amounts(column)
            if is_size and any(map(table.texts(column).__getitem__, lacking)):
                option = header.workload_option(column)
                remedy += f" To take every workload from {header.title(column)!r}, give {option}."
                break
        if may_be_summary:
            remedy += " For a summary of the rows below, add a column 'Outline level'."
        cause = f"the workload is empty in {count(len(lacking), 'row')}: {names}"
        table.fault(lacking[0], table.column("workload"), cause, remedy)

    def _say(self, what: str, positions: list[int]) -> None:
        if positions:
            names = self._table.names
            self._table.grid.notice(
                f"{what}: {listing([names[p] for p in positions], _MOST_NAMED)}"
            )
