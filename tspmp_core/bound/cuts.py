"""The rows of the relaxation. Most are cuts, added only once a solution violates them."""

from collections.abc import Iterator

import numpy as np

from tspmp_core.bound.columns import Point
from tspmp_core.bound.order import Order
from tspmp_core.bound.rows import Rows, at_least, joined
from tspmp_core.bound.staffing import Staffing
from tspmp_core.evaluator.arrays import Floats

MIN_VIOLATION = 1e-4
"""A row that is violated by less is not worth another solve."""
_MOST_GROUPS = 20


def initial_rows(order: Order, staffing: Staffing, least: float) -> Rows:
    """The work, the arcs, everybody's time, and the limits. No plan is shorter than `least`."""
    project, columns, allowed = staffing.project, staffing.columns, staffing.eligible
    later, earlier = order.follows.nonzero()
    salaries = project.salary[allowed.nonzero()[1]]
    return joined(
        [
            staffing.rows,
            at_least(0, (1, later), (-1, earlier)),
            *project.presence_rows(columns.finish, columns.work.T, least),
            at_least(0, (-1, columns.origin)),
            at_least(0, (1, columns.share), (-project.employees, columns.mean_share)),
            *project.limit_rows(columns.finish, salaries, columns.work[allowed]),
            *(_idle_rows(staffing, least) if project.arrays.rules.wait else ()),
            *(_calendar_rows(staffing) if project.arrays.rules.dated else ()),
        ]
    )


def _calendar_rows(staffing: Staffing) -> Iterator[Rows]:
    """Earliest and pinned starts, due dates, and links of every type."""
    project, columns = staffing.project, staffing.columns
    yield at_least(project.earliest, (1, columns.start))
    for limit, events in ((project.latest, columns.start), (project.due, columns.end)):
        if (has_one := limit < np.inf).any():
            yield at_least(-limit[has_one], (-1, events[has_one]))
    arc, of_earlier, of_later = (project.lags > -np.inf).nonzero()
    later = np.repeat(np.arange(project.tasks), np.diff(project.arrays.before_at))[arc]
    events = np.array([columns.start, columns.end])
    if len(arc):
        earlier = events[of_earlier, project.arrays.before[arc]]
        lags = project.lags[arc, of_earlier, of_later]
        yield at_least(lags, (1, events[of_later, later]), (-1, earlier))


def _idle_rows(staffing: Staffing, least: float) -> Iterator[Rows]:
    """A group is idle until the first of its tasks can start, and after the last must have ended.

    Where tasks can wait, few events have a known order, so `_time_rows` would not show this.
    """
    project, columns = staffing.project, staffing.columns
    head, _, tail = project.paths(staffing.shortest)
    groups, group_of = np.unique(staffing.eligible, axis=0, return_inverse=True)
    for group in np.argsort(-np.bincount(group_of, staffing.least_work))[:_MOST_GROUPS]:
        before, after = head[group_of == group].min(), tail[group_of == group].min()
        (people,), inside = groups[group].nonzero(), (head >= before) & (tail >= after)
        most, work = project.availability[people], columns.work[inside].T[people]
        idle = before + after + project.absent(before, least - after)[people]
        if len(people):
            yield at_least(most * idle, (most, columns.finish), (-1, work))


def violated_rows(order: Order, staffing: Staffing, point: Point) -> Rows:
    """Rows that every plan with this order and staffing keeps, and `point` does not."""
    availability = staffing.project.availability
    blocks = [
        _violated(staffing.rows, point),
        *_order_rows(order, point),
        *_time_rows(order, availability, point),
    ]
    if staffing.fixed_shares and len(order.cliques):
        blocks += [*_clique_rows(order, availability, point), *_chord_rows(order, staffing, point)]
    return joined(blocks)


def _violated(rows: Rows, point: Point) -> Rows:
    return rows.select(rows.slack(point.values) < -MIN_VIOLATION)


def _order_rows(order: Order, point: Point) -> Iterator[Rows]:
    """Events keep their known order. For each, the row that it violates most."""
    late = (point.time[:, None] - point.time) * order.no_later
    (events,) = (late.max(axis=1) > MIN_VIOLATION).nonzero()
    if len(events):
        yield at_least(0, (1, late[events].argmax(axis=1)), (-1, events))


def _time_rows(order: Order, availability: Floats, point: Point) -> Iterator[Rows]:
    """Heads and tails: an employee's work before an event fits before it, and likewise after."""
    columns, events = order.columns, np.arange(order.columns.events)
    opens = np.append(np.full_like(events, columns.origin), events)
    closes = np.append(events, np.full_like(events, columns.finish))
    inside = np.vstack([order.no_later[columns.end].T, order.no_later[:, columns.start]]) * 1.0
    inside[opens == closes] = 0
    excess = inside @ point.work - (point.time[closes] - point.time[opens])[:, None] * availability
    (people,) = (excess.max(axis=0) > MIN_VIOLATION).nonzero()
    if len(people):
        worst = excess.argmax(axis=0)[people]
        work = -inside[worst], columns.work.T[people]
        most = availability[people]
        yield at_least(0, (most, closes[worst]), (-most, opens[worst]), work)


def _clique_rows(order: Order, availability: Floats, point: Point) -> Iterator[Rows]:
    """An employee's shares of tasks that run together fit in their availability."""
    cliques, people = (order.cliques @ point.share > availability + MIN_VIOLATION).nonzero()
    if len(people):
        shares = -1.0 * order.cliques[cliques], order.columns.share.T[people]
        yield at_least(-availability[people], shares)


def _chord_rows(order: Order, staffing: Staffing, point: Point) -> Iterator[Rows]:
    """Duration = work / Σ shares, which is convex in the shares.

    They add up to whole steps, so the chord from k to k + 1 steps never lies above it.
    """
    project, columns = staffing.project, staffing.columns
    steps = project.arrays.rules.steps
    (tasks,) = (order.cliques.any(axis=0) & (point.duration > 0)).nonzero()
    work = staffing.least_work[tasks] * steps
    k = np.maximum(np.floor(work / point.duration[tasks]), 1)
    slope = work / (k * (k + 1))
    mean_share = slope * steps * project.employees, columns.mean_share[tasks]
    yield _violated(at_least(work / k + slope * k, *columns.duration(1, tasks), mean_share), point)
