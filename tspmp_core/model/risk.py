"""How a plan fares when workloads turn out otherwise than estimated. See `docs/risk.md`."""

from tspmp_core.model.base import Frozen

NO_RANGES = "No task has a workload_range, and there is no uncertainty."
CERTAINTIES = {"p50": "50% sure", "p80": "80% sure", "p95": "95% sure"}


class Percentiles(Frozen):
    """One figure over all scenarios.

    Attributes:
        mean: Its mean.
        p50: It is at most this in half of the scenarios.
        p80: The same for 80%.
        p95: The same for 95%.
        error: By how much more scenarios could move any of the four, with 95% confidence.
    """

    mean: float
    p50: float
    p80: float
    p95: float
    error: float


class Risk(Frozen):
    """A plan played through many scenarios, with its crews and its order kept.

    Attributes:
        scenarios: How many were played.
        seed: The seed that fixes them.
        feasible: The share of them in which the plan breaks no rule.
        duration: Over all scenarios, feasible or not.
        cost: Likewise.
        objective: Likewise.
        as_planned: The share in which it ends no later than with the estimates as they are.
        deadline: The share in which it keeps the deadline, or None without one.
        budget: The same for the budget.
        due: For each task with a due date, the share in which it keeps that.
        tasks: The share of the duration's variance that a task's own range explains, the largest
            first. Those below 1% are left out.
        people: The same for each person, by their part of each task's work.
        quantiles: The duration at 0%, 1%, and so on to 100%.
    """

    scenarios: int
    seed: int
    feasible: float
    duration: Percentiles
    cost: Percentiles
    objective: Percentiles
    as_planned: float
    deadline: float | None
    budget: float | None
    due: dict[str, float]
    tasks: dict[str, float]
    people: dict[str, float]
    quantiles: tuple[float, ...]

    def __hash__(self) -> int:
        return hash((self.seed, self.duration))

    @property
    def chance_error(self) -> float:
        """By how much more scenarios could move a share, with 95% confidence."""
        return float(0.98 / self.scenarios**0.5)
