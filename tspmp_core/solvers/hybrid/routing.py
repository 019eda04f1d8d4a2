"""A first plan, found by routing each employee's day through the precedence graph.

Tasks on one path never run at once. So if each level of a day follows a path, serving the tasks
on it, nobody is overworked, whatever the tasks' durations. The employees take turns to move their
levels to the paths where they lower the objective most.

What speeding up a task is worth depends on its `flow`: the share that passes through it of a
unit flow, sent backwards from the project's end. After each turn the flow shifts from arcs with
slack towards the critical ones, so that it tends to the dual solution of the longest path.

Routing knows only the basic rules and availability. It need not know more: the evaluator scores its
plan.
"""

import numpy as np

from tspmp_core.evaluator.arrays import Floats, Ints, Levels, Table, table
from tspmp_core.evaluator.teams import team_factor
from tspmp_core.jit import compiled, inlined, kernel
from tspmp_core.solvers.hybrid.edits import restaff, set_staff
from tspmp_core.solvers.hybrid.state import State
from tspmp_core.solvers.hybrid.timeline import Measures, measure_task, schedule
from tspmp_core.solvers.rng import Stream, below, uniform

_NODE = {
    "exit_share": "f8",  # Of the flow, if it is a final task.
    "flow": "f8",
    "factor_without": "f8",  # The team factor without the employee whose turn it is, and with them.
    "factor_with": "f8",
    "gain": "f8",  # From one more level of that employee.
    "path_gain": "f8",  # The most that a path up to here gains.
    "via": "i8",  # The task before it on that path, or −1.
}
_LEAST_SHARE = 1e-4
_COVER_GAIN = 1e4
"""The gain from covering a skill, as a multiple of the whole objective."""


def route(state: State, order: Ints, rounds: int, stream: Stream, stop: bytearray) -> Levels:
    """A plan that covers every skill. It has overwork only where paths did not suffice for that."""
    set_staff(state, state.allowed.astype(np.uint8))
    nodes, shares = table(_NODE, len(order)), np.ones(len(state.arcs))
    nodes.exit_share = state.tasks.final
    _take_turns(state, order, nodes, shares, rounds, stream, stop)
    return _covered(state)


def _covered(state: State) -> Levels:
    """The state's plan, with each gap filled by whoever can and has filled the fewest."""
    levels = state.levels.copy()
    if state.counts[0].uncovered:
        filled, skills = np.zeros(levels.shape[1], np.int64), state.needs.skill
        for staff, allowed, needs in zip(levels, state.allowed, state.tasks.needs, strict=True):
            for able in (*state.has[skills[slice(*needs)]], allowed):
                if not staff[able].any():
                    i = np.flatnonzero(able)[filled[able].argmin()]
                    staff[i] = 1
                    filled[i] += 1
    return levels


@compiled
def _take_turns(
    state: State,
    order: Ints,
    nodes: Table,
    shares: Floats,
    rounds: int,
    stream: Stream,
    stop: bytearray,
) -> None:
    employees = state.levels.shape[1]
    first_employee, time_bias = below(stream, employees), 1.0
    for turn in range(rounds * employees):
        if stop[0]:
            return
        for j in range(len(nodes)):
            measure_task(state, j)
        measures = schedule(state, 0.0)
        if measures.duration == 0:
            return
        # The first round only replaces the plan that has everyone everywhere.
        step = (1.05 - turn / (rounds * employees)) / employees if turn >= employees else 0.0
        _shift_flow(state, order, nodes, shares, step / measures.duration, measures.duration)
        time_bias = _adapted_bias(state, measures, time_bias, 1 + step)
        time_price, cost_price = _prices(state, measures, time_bias)
        i = (first_employee + turn) % employees
        _reroute(state, i, order, nodes, time_price, cost_price, stream)


@inlined
def _adapted_bias(state: State, measures: Measures, time_bias: float, factor: float) -> float:
    """Raise the price of time while the plan is late or has money to spare, or else lower it."""
    rules = state.rules
    overspent = measures.cost > rules.budget
    if measures.duration > rules.deadline or (rules.cost_weight == 0 and not overspent):
        return min(time_bias * factor, 1e3)
    return max(time_bias / factor, 1e-6) if overspent or rules.duration_weight == 0 else time_bias


@inlined
def _prices(state: State, measures: Measures, time_bias: float) -> tuple[float, float]:
    """The prices of time and money, scaled so that the plan's duration and cost add up to 1.

    A deadline or a budget acts through `time_bias`, which multiplies the price of time.
    """
    rules = state.rules
    time, money = rules.duration_weight * measures.duration, rules.cost_weight * measures.cost
    if (time == 0 and rules.deadline < np.inf) or (money == 0 and rules.budget < np.inf):
        time = money = 1.0
    share = (time_bias * time / (time_bias * time + money)) if money else 1.0
    return max(share, 1e-9) / measures.duration, (1 - share) / (measures.cost or 1.0)


@inlined
def _shift_flow(
    state: State, order: Ints, nodes: Table, shares: Floats, step: float, duration: float
) -> None:
    """Shrink each share of the flow by its slack, and sum the flow through each task."""
    tasks, total = state.tasks, 0.0
    for j in range(len(nodes)):
        if tasks[j].final:
            nodes[j].exit_share = _shrunk(nodes[j].exit_share, step * (duration - tasks[j].end))
            total += nodes[j].exit_share
    for j in range(len(nodes)):
        nodes[j].exit_share /= total
        nodes[j].flow = nodes[j].exit_share
    for at in range(len(order) - 1, -1, -1):
        task, total = tasks[order[at]], 0.0
        for k in range(task.incoming[0], task.incoming[1]):
            shares[k] = _shrunk(shares[k], step * (task.start - tasks[state.arcs[k].earlier].end))
            total += shares[k]
        for k in range(task.incoming[0], task.incoming[1]):
            shares[k] /= total
            nodes[state.arcs[k].earlier].flow += nodes[order[at]].flow * shares[k]


@inlined
def _shrunk(share: float, slack: float) -> float:
    return max(share / (1 + slack), _LEAST_SHARE)


@inlined
def _reroute(
    state: State,
    i: int,
    order: Ints,
    nodes: Table,
    time_price: float,
    cost_price: float,
    stream: Stream,
) -> None:
    """Take employee i off every task, then send each level of i's day along the best path."""
    for j in range(len(nodes)):
        restaff(state, j, i, -int(np.int64(state.levels[j, i])))
        state.levels[j, i] = 1
        nodes[j].factor_with = team_factor(state, state.levels, j, 0.0)
        state.levels[j, i] = 0
        nodes[j].factor_without = team_factor(state, state.levels, j, 0.0)
        nodes[j].gain = _gain(state, j, i, nodes[j], time_price, cost_price, stream)
    for _ in range(state.capacity[i]):
        j = _best_path(state, order, nodes)
        while j >= 0:
            if nodes[j].gain > 0:
                restaff(state, j, i, 1)
                nodes[j].gain = _gain(state, j, i, nodes[j], time_price, cost_price, stream)
            j = nodes[j].via


@kernel
def _gain(
    state: State, j: int, i: int, node: Table, time_price: float, cost_price: float, stream: Stream
) -> float:
    """What one more level of employee i on task j saves, with a little noise to break ties."""
    task = state.tasks[j]
    if not state.allowed[j, i]:
        return 0.0
    gaps = int(task.rate == 0)
    for k in range(task.needs[0], task.needs[1]):
        gaps += (state.needs[k].holders == 0) & state.has[state.needs[k].skill, i]
    if gaps:
        return float(gaps * _COVER_GAIN)
    time_cost, pay_cost = time_price * node.flow * state.rules.steps, cost_price * state.salary_unit
    factor = node.factor_with if state.levels[j, i] else node.factor_without
    now = factor * (time_cost + pay_cost * task.pay) / task.rate
    more_pay = task.pay + state.salary[i]
    then = node.factor_with * (time_cost + pay_cost * more_pay) / (task.rate + 1)
    return float(task.workload * (now - then) * (1 + 0.02 * uniform(stream)))


@inlined
def _best_path(state: State, order: Ints, nodes: Table) -> int:
    """The last task of the path that gains most, or −1. `via` leads back along it."""
    last, most = -1, 0.0
    for at in range(len(order)):
        j = order[at]
        task, node = state.tasks[j], nodes[j]
        node.path_gain, node.via = 0.0, -1
        for k in range(task.incoming[0], task.incoming[1]):
            earlier = state.arcs[k].earlier
            if nodes[earlier].path_gain > node.path_gain:
                node.path_gain, node.via = nodes[earlier].path_gain, earlier
        node.path_gain += max(node.gain, 0.0)
        if node.path_gain > most:
            last, most = j, node.path_gain
    return last
