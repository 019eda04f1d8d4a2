"""Which rows of a task table are summaries, and of which others."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import accumulate, pairwise
from typing import NamedTuple

from tspmp_core import limits
from tspmp_core.errors import listing
from tspmp_core.formats.tables.headers import WBS, is_among
from tspmp_core.formats.tables.links import Links
from tspmp_core.formats.tables.table import InputTable
from tspmp_core.formats.tables.totals import GROUP, mentions_total
from tspmp_core.formats.text.names import fold

Parents = list[int | None]
"""For each row, the position of the summary that it belongs to."""

_LEVELS = "outline level, indent level, wbs level, hierarchy level, task level"
_PARENTS = (
    "parent, parent id, parent key, parent task, parent task id, parent name, parent summary, "
    "parent issue, parent link, parent wbs, epic link, subtask of, part of"
)
_GROUPS = "phase, stage, epic, feature, story, group, section, work package, summary task"
TYPES = "type, task type, row type, issue type, item type, work type, work item type, kind"
SUMMARY_TYPES = ("summary", "summary task", "phase", "stage", "group", "section", "heading", "epic")


class _Strength(IntEnum):
    """How far a sign of a hierarchy depends on the workloads to bear it out."""

    FAINT = 0  # It counts only if they do.
    LIKELY = 1  # It is an error if they leave doubt.
    STATED = 2  # It is an error unless they do.
    CERTAIN = 3  # It counts whatever they are.


class _Sign(NamedTuple):
    """Something in a `column` that suggests a hierarchy. `check` calls that column `field`."""

    field: str
    column: int
    parents: Parents
    strength: _Strength = _Strength.LIKELY


def find_parents(
    table: InputTable, amounts: Sequence[float | None], links: Links, exported: bool
) -> Parents:
    """Read the table's hierarchy from the first sign of one that holds."""
    parents = _first_hierarchy(table, amounts, links)
    has_codes = any("." in text for text in table.texts(table.column("id")))
    if has_codes and (parents is not None or is_among(table.heading("id"), WBS)):
        links.check_row_numbers()
    if parents is None:
        _check_unmarked(table, amounts, exported)
    return parents or [None] * len(amounts)


def _first_hierarchy(
    table: InputTable, amounts: Sequence[float | None], links: Links
) -> Parents | None:
    for sign in _signs(table, amounts, links):
        verdicts = _verdicts(table, sign, amounts, links)
        votes = Counter(verdicts.values())
        if not verdicts and sign.field != "outline level":
            continue
        holds = bool(votes["yes"]) and votes.keys() <= {"yes", "one"}
        # In a graph, a node's parents are its predecessors.
        has_links = "after" in table.header.columns or table.header.tool
        is_graph = sign.field == "parent" and not has_links and votes["no"]
        if not holds and (sign.strength < _Strength.CERTAIN or is_graph):
            support = votes["yes"] + (votes["maybe"] + votes["one"]) / 2
            refuted = not support or votes["no"] > (support if votes["yes"] else 0)
            if sign.strength == _Strength.FAINT or (sign.strength == _Strength.LIKELY and refuted):
                continue
            _report_doubt(table, sign, next(p for p, said in verdicts.items() if said != "yes"))
        if sign.column in table.header.spare():
            table.header.claim(sign.field, sign.column)
        return sign.parents
    return None


def _signs(table: InputTable, amounts: Sequence[float | None], links: Links) -> Iterator[_Sign]:
    header = table.header
    for column in header.spare(_LEVELS):
        yield _Sign("outline level", column, _by_levels(_levels(table, column)), _Strength.CERTAIN)
    yield from _parent_signs(table, header.spare(_PARENTS), links)
    # A summary's duration is not the sum of its parts', so it can bear nothing out.
    by_duration = table.column("duration") == table.column("workload")
    likely = _Strength.CERTAIN if by_duration else _Strength.LIKELY
    for column in header.spare(WBS) + header.columns.get("id", []):
        is_wbs = is_among(header.heading(column), WBS)
        parents = _by_codes(table.texts(column), is_wbs)
        _check_codes(table, column, parents, amounts)
        yield _Sign("wbs", column, parents, _Strength.CERTAIN if is_wbs else likely)
    for column in header.spare("level, indent, depth, hierarchy, lvl"):
        texts = table.texts(column)
        levels = [int(text) if re.fullmatch("[0-9]{1,2}", text) else None for text in texts]
        known = [level for level in levels if level is not None]
        steps = (later - earlier for earlier, later in pairwise(known))
        if known and known[0] == min(known) and max(steps, default=0) == 1:
            yield _Sign("level", column, _by_levels(levels), likely)
    yield from _layout_signs(table, likely)
    for column in header.spare(_GROUPS):
        named = enumerate(map(links.index.named, table.texts(column)))
        parents = [None if q == p else q for p, q in named]
        if all(
            q is None or (q < p and q in (p - 1, parents[p - 1])) for p, q in enumerate(parents)
        ):
            yield _Sign("group", column, parents, likely)
    for column in header.spare(f"{TYPES}, summary, is summary") if header.tool != "jira" else ():
        marks = SUMMARY_TYPES if is_among(header.heading(column), TYPES) else ("yes", "true", "x")
        texts = list(map(fold, table.texts(column)))
        is_stated = marks != SUMMARY_TYPES or not {"summary", "summary task"}.isdisjoint(texts)
        parents = _by_levels([int(text not in marks) for text in texts])
        yield _Sign("type", column, parents, _Strength.STATED if is_stated else _Strength.LIKELY)
    yield from _name_signs(table)


def _layout_signs(table: InputTable, strength: _Strength) -> Iterator[_Sign]:
    """Names that are indented, bulleted or numbered, and a sheet's groups of rows."""
    column, names = table.column("name") or 0, table.names
    indents = [table.grid.indent(row, column) for row in table.rows]
    least = min(indents, default=0)
    for levels in (
        [(indent - least) * (indent - least > 1) for indent in indents],  # Not a stray space.
        [table.grid.groups.get(row, 0) for row in table.rows],
        [len(name) - len(name.lstrip("-–—•·*>↳└├─ ")) for name in names],
    ):
        yield _Sign("name", column, _by_levels(levels), strength)
    codes = (re.match(r"[0-9]+(?:\.[0-9]+)*(?=[.)]? )", name) for name in names)
    yield _Sign("name", column, _by_codes([c[0] if c else "" for c in codes], False), strength)


def _name_signs(table: InputTable) -> Iterator[_Sign]:
    """Names such as `Phase 2`, and names in capitals."""
    column, names = table.column("name") or 0, table.names
    numbered = (re.match(rf"{GROUP} ?(?:\d+|[ivx]+|[a-z])\b", fold(name)) for name in names)
    yield _Sign("name", column, _by_levels([int(not one) for one in numbered]), _Strength.FAINT)
    levels = [int(not name.isupper()) for name in names]
    if levels[:1] == [0] and levels.count(0) > 1:
        yield _Sign("name", column, _by_levels(levels), _Strength.FAINT)


def _levels(table: InputTable, column: int) -> list[int | None]:
    levels: list[int | None] = []
    for position, (name, text) in enumerate(zip(table.names, table.texts(column), strict=True)):
        found = re.fullmatch(r"(?:l|level )?([0-9]{1,3})(?:\.0+)?", fold(text))
        levels.append(int(found[1]) if found else None)
        if not found and name and not mentions_total(name) and table.header.below(column):
            cause = f"{text!r:.60} is not an outline level"
            table.fault(
                position, column, cause, "Write 1 for the top level, 2 below it, and so on."
            )
    return levels


def _by_levels(levels: Sequence[int | None]) -> Parents:
    parents: Parents = []
    above: list[tuple[int, int]] = []
    for position, level in enumerate(levels):
        while level is not None and above and above[-1][0] >= level:
            above.pop()
        parents.append(above[-1][1] if above and level is not None else None)
        if level is not None:
            above.append((level, position))
    return parents


def _by_codes(texts: Sequence[str], is_wbs: bool) -> Parents:
    """The hierarchy of codes such as 1, 1.1 and 1.2, in which 1.0 may stand for 1."""
    codes = []
    for text in texts:
        parts = re.split("[.,-]" if is_wbs else r"\.", fold(text[:200]).rstrip("."))
        while len(parts) > 1 and not parts[-1].strip("0"):
            parts.pop()
        codes.append(tuple(parts))
    positions = {code: p for p, code in reversed(list(enumerate(codes))) if code != ("",)}
    project = positions.get(("0",)) if is_wbs and codes[:1] == [("0",)] else None
    parents: Parents = []
    for position, code in enumerate(codes):
        prefixes = (code[:end] for end in range(len(code) - 1, 0, -1))
        top = project if position and texts[position] else None
        parents.append(next((positions[one] for one in prefixes if one in positions), top))
        if code in positions:  # A spreadsheet stores 1.10 as 1.1, so the latest one counts.
            positions[code] = position
    return parents


def _check_codes(
    table: InputTable, column: int, parents: Parents, amounts: Sequence[float | None]
) -> None:
    """Refuse a row without a code that stands where the summary of `2.1` would."""
    texts, names = table.texts(column), table.names
    for position, (own, following) in enumerate(pairwise(texts)):
        first = re.fullmatch(r"([0-9.]+)\.0?1", following)
        is_task = amounts[position] and names[position] and not mentions_total(names[position])
        is_coded = re.fullmatch(r"[0-9.]+", own)
        if first and is_task and not is_coded and parents[position + 1] is None:
            cause = f"{names[position]!r} has no code, so it may be the summary of {following}"
            remedy = f"If so, give it the code {first[1]}. If not, give it another."
            table.fault(position, column, cause, remedy)


def _parent_signs(table: InputTable, columns: list[int], links: Links) -> Iterator[_Sign]:
    """One sign for all columns that name parents. A parent that is no row is a mere label."""
    parents: Parents = [None] * len(table.rows)
    used = []
    for column in columns:
        unknown: dict[str, None] = {}
        for position, text in enumerate(table.texts(column)):
            if text and parents[position] is None:
                with table.reading(position, column):
                    parent = links.index.find(text)
                    parents[position] = None if parent == position else parent
                    used += [column] * (parents[position] is not None and column not in used)
                    unknown |= {} if parent is not None else {text: None}
        if column in used and unknown.keys() - {"0", "-"} and not table.header.tool:
            table.grid.notice(f"these parents are no rows: {listing(list(unknown))}")
    for column in used[1:]:
        table.header.claim("parent", column)
    if used:
        yield _Sign("parent", used[0], parents, _Strength.CERTAIN)


def _verdicts(
    table: InputTable, sign: _Sign, amounts: Sequence[float | None], links: Links
) -> dict[int, str]:
    """For each would-be summary, whether its workload is that of one.

    `yes` if it is empty, 0 or the sum of its parts; `no` if it is too small or a part waits for
    it; else `maybe`. With only one part, it is `one` if the two are equal, or else `larger`.
    Under a faint sign, 0 is a milestone's.
    """
    parents = sign.parents
    summaries = {parent for parent in parents if parent is not None}
    parts: dict[int, list[float]] = {summary: [] for summary in sorted(summaries)}
    awaited = set()
    for position, name in enumerate(table.names):
        is_part = position not in summaries and name and not mentions_total(name)
        for summary in ancestors(parents, position):
            if is_part:
                parts[summary].append(amounts[position] or 0.0)
            awaited |= {summary} & {link.other for link in links.into[position]}
    verdicts = {}
    for summary, own in parts.items():
        amount = amounts[summary]
        if amount is not None and summary in awaited:
            verdicts[summary] = "no"
        elif amount is None or (amount == 0 and sign.strength and len(own) > 1 and any(own)):
            verdicts[summary] = "yes"
        elif amount and math.isclose(amount, sum(own), rel_tol=1e-3):
            verdicts[summary] = "yes" if len(own) > 1 else "one"
        elif amount >= max(own, default=0) > 0:
            verdicts[summary] = "maybe" if len(own) > 1 else "larger"
        else:
            verdicts[summary] = "no"
    return verdicts


def ancestors(parents: Parents, position: int) -> Iterator[int]:
    """The summaries above a row, nearest first. It stops where `Breakdown` would refuse."""
    parent = parents[position]
    for _ in range(limits.NESTING):
        if parent is None:
            return
        yield parent
        parent = parents[parent]


def _report_doubt(table: InputTable, sign: _Sign, position: int) -> None:
    name, part = (table.names[p] for p in (position, sign.parents.index(position)))
    cause = f"{name!r} may be a task, or a summary of rows such as {part!r}"
    remedy = "Add a column 'Outline level', with 1 for the top level and 2 for a summary's parts."
    if sign.field == "parent":
        remedy = "For a summary, clear its workload. For predecessors, head the column 'After'."
    table.fault(position, sign.column, cause, remedy)


def _check_unmarked(table: InputTable, amounts: Sequence[float | None], exported: bool) -> None:
    """Look for summaries that nothing marks, as when an export lacks its outline levels."""
    sums = [0.0, *accumulate(amount or 0.0 for amount in amounts)]
    ends = {round(total, 6): end for end, total in enumerate(sums)}
    # For each row that is the sum of the rows just below it, the position after those.
    spans = {
        position: end
        for position, amount in enumerate(amounts)
        if amount and (end := ends.get(round(sums[position + 1] + amount, 6), 0)) > position + 1
    }
    heads, position = [], 0
    while position in spans:
        heads.append(position)
        position = spans[position]
    remedy = "If there are summaries, add a column 'Outline level'."
    if position == len(amounts) >= max(5, 3 * len(heads)):
        names = listing([repr(table.names[head]) for head in heads], 3)
        cause = f"{names}: each counts as a task, but is the sum of the rows below it"
        if exported:
            table.fault(heads[0], table.column("workload"), cause, remedy)
        else:
            table.grid.notice(f"{cause}. {remedy}")
    elif exported and table.header.tool == "planner":
        is_likely = any(end > position + 2 for position, end in spans.items())
        if is_likely or "duration" in table.header.columns:
            table.grid.notice(f"has no outline, so every row is a task. {remedy}")
