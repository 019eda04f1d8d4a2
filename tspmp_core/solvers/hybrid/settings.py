"""The settings of the hybrid solver, and the size of its default budget."""

from tspmp_core.evaluator.vector import VECTOR_SCORER
from tspmp_core.model import graph
from tspmp_core.model.instance import Instance
from tspmp_core.model.rules import CALENDAR_RULES, Implements
from tspmp_core.model.settings import ModelSettings
from tspmp_core.solvers.base import SolverSettings

_LIMITS = "employee.availability", "task.max_people", "task.min_people"
INCREMENTAL_SCORER = Implements(*_LIMITS)
"""The rules that `timeline.py` knows. Under any other, the evaluator scores every move."""
WINDOW_SCORER = Implements(
    "overwork=wait", *_LIMITS, "employee.speed", "task.min_duration", "task.staff"
)
"""The rules that `waiting/windows.py` knows."""
FORWARD_SCORER = Implements(*WINDOW_SCORER.rules, *CALENDAR_RULES, "scenarios")
"""The rules that `waiting/forward.py` knows. Under any other, the evaluator scores every move."""

TABU_SEARCH = Implements("overwork=wait", *_LIMITS, "employee.speed")
"""The rules that `shop/` knows. Under any other, annealing has all of a time limit."""
_IN_BOTH = INCREMENTAL_SCORER.rules & VECTOR_SCORER.rules
SCENARIO_SCORER = Implements(*_IN_BOTH, "scenarios")
"""The rules under which `scenarios.py` can follow `timeline.py`."""

_SECONDS = 1.1
"""What the default budget is meant to cost for up to `_CELLS` tasks × employees."""
_CELLS = 800
_MOST_SECONDS = 20.0
_EVALUATIONS_PER_CELL = 12_000
"""More than this gains nothing on a small project."""
_WAITING_SECONDS, _WAITING_TASKS = (1.3, 12.0), 250
"""Where the order is searched: the least and the most, and the tasks from which it grows."""
_WITHOUT_WINDOWS = 3
"""How many times as long a search gets whose moves are scored to the project's end."""
_MODEL_SECONDS = 5.0
"""What annealing under a model file is meant to cost."""
_SCENARIO_EFFORT = (8.0, 15_000), (10.0, 60_000)
"""The same under scenarios, with the evaluations that are enough for a task; and under `wait`."""
STAND_IN_EFFORT = 3
"""The default budgets that the search gets before that, on teams that stand in for the model."""
_EVALUATOR_EVENT = 100
"""The nanoseconds that the evaluator spends on each task's end, at any size."""


class HybridSettings(SolverSettings):
    """Routing for first plans, then simulated annealing with adaptive penalties.

    A move that adds ΔE to objective plus penalties is accepted with probability
    exp(−ΔE / temperature). The method is tspmp's own, and `docs/solvers.md` describes it. It
    tunes itself to the project.

    Attributes:
        evaluations: The budget. None means about a second's worth, and more on a large project.
    """

    def samples(self, instance: Instance, model: ModelSettings) -> int:
        """The budget in force. The default follows from sizes alone, never from a clock.

        Args:
            instance: The project.
            model: The model's settings.

        Returns:
            How many plans a run scores. Under a model file or scenarios, the default is for the
                last stage.
        """
        if self.evaluations:
            return self.evaluations
        if model.model:
            seconds = _evaluation_seconds(instance, model)
            return int(
                min(
                    _MODEL_SECONDS / seconds + 1,
                    2_000 * len(instance.tasks) * len(instance.employees),
                )
            )
        if model.searched_scenarios(instance):
            seconds, per_task = _SCENARIO_EFFORT[model.overwork == "wait"]
            affordable = int(seconds / _evaluation_seconds(instance, model)) + 1
            return min(affordable, per_task * len(instance.tasks))
        if model.overwork == "wait":
            return waiting_samples(instance, model, WINDOW_SCORER.covers(instance, model))
        cells = len(instance.tasks) * len(instance.employees)
        seconds = min(_SECONDS * max(cells / _CELLS, 1), _MOST_SECONDS)
        enough = _EVALUATIONS_PER_CELL * cells
        return min(int(seconds / _evaluation_seconds(instance, model)) + 1, enough)

    def seconds(self, instance: Instance, model: ModelSettings) -> float:
        start = routing_rounds(instance, model) * _round_seconds(instance, model)
        if model.overwork == "wait":
            start = 0.02 + 1e-4 * len(instance.tasks)
        if model.model and not self.evaluations:
            start += (1 + STAND_IN_EFFORT) * self.seconds(instance, without_model(model))
        if model.searched_scenarios(instance) and not self.evaluations:
            start += self.seconds(instance, model.without_scenarios())
        return 2e-3 + start + self.samples(instance, model) * _evaluation_seconds(instance, model)

    def memory(self, instance: Instance, model: ModelSettings) -> int:
        needs = sum(len(task.skills) for task in instance.tasks)
        return 2 * super().memory(instance, model) + needs * len(instance.employees) // 2


def waiting_samples(instance: Instance, model: ModelSettings, windows: bool) -> int:
    """The default budget under `wait`, with or without the scorer of `windows`."""
    tasks, (least, most) = len(instance.tasks), _WAITING_SECONDS
    size, enough = max(tasks / _WAITING_TASKS, 1), 2 * _EVALUATIONS_PER_CELL * tasks
    seconds = min(least * size * size, most) * (1 if windows else _WITHOUT_WINDOWS)
    affordable = int(seconds / _waiting_seconds(instance, model, windows)) + 1
    return min(affordable, enough * len(instance.employees))


def without_model(model: ModelSettings) -> ModelSettings:
    return model.model_copy(update={"model": None})


def routing_rounds(instance: Instance, model: ModelSettings) -> int:
    """How often each employee is routed for a first plan."""
    cells = len(instance.tasks) * len(instance.employees)
    affordable = min(0.02 * max(cells / _CELLS, 1), 3.0) / _round_seconds(instance, model)
    return min(max(int(affordable), 3), 60)


def _members(instance: Instance, model: ModelSettings) -> int:
    return sum(len(team.members) for team in model.teams_of(instance))


def _round_seconds(instance: Instance, model: ModelSettings) -> float:
    per_cell = 60 + 8 * model.levels + 4 * _members(instance, model)
    return 1e-9 * per_cell * len(instance.tasks) * len(instance.employees)


def _evaluation_seconds(instance: Instance, model: ModelSettings) -> float:
    """A model of the time that one evaluation takes, fitted to measurements."""
    tasks, employees = len(instance.tasks), len(instance.employees)
    members = _members(instance, model)
    if model.model:
        per_cell = 14 if model.overwork == "penalise" else 20
        return 1e-9 * (6_000 + tasks * (120 + 3 * members + employees * per_cell))
    if scenarios := model.searched_scenarios(instance):
        blocks = -(-(scenarios + 32) // 64)
        if model.overwork == "wait":
            laying_out = 45 if WINDOW_SCORER.covers(instance, model.without_scenarios()) else 200
            return 1e-9 * (tasks + 20) * laying_out * (1 + blocks / 30)
        if SCENARIO_SCORER.covers(instance, model):
            return 1e-9 * (1_000 + blocks * tasks * min(tasks, 120) * (10 + 0.4 * employees))
        return (1 + scenarios) * 1e-9 * tasks * (_EVALUATOR_EVENT + 3 * members + 7 * employees)
    if model.overwork == "wait":
        return _waiting_seconds(instance, model, WINDOW_SCORER.covers(instance, model))
    ordered_pairs = sum(mask.bit_count() for mask in graph.ancestors(instance.predecessors()))
    running = (tasks + 1) / 2 - ordered_pairs / tasks  # An estimate of how many run at once.
    if not INCREMENTAL_SCORER.covers(instance, model):
        per_task = _EVALUATOR_EVENT + 3 * members + employees * (4 + 0.7 * running)
        return 1e-9 * (1_000 + tasks * per_task)
    return 1e-9 * (650 + 17 * tasks + 30 * running + 30 * members + 0.45 * tasks * employees)


def _waiting_seconds(instance: Instance, model: ModelSettings, windows: bool) -> float:
    tasks, employees = len(instance.tasks), len(instance.employees)
    members = _members(instance, model)
    if windows:
        laying_out = 3 * min(tasks, max(28, employees))
    elif FORWARD_SCORER.covers(instance, model):
        laying_out = (tasks + 28) * (5 + tasks // 400)  # A large project outgrows the caches.
    else:
        laying_out = tasks * (40 + 3 * members + 7 * employees)
    return 1e-9 * (150 + laying_out + 6 * employees + 4 * members)
