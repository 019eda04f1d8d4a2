"""The settings of the ε-constraint method."""

from typing import Annotated

from pydantic import Field

from tspmp_core import limits
from tspmp_core.model.base import Count
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings
from tspmp_core.solvers.base import SolverSettings
from tspmp_core.solvers.hybrid.settings import HybridSettings


class EpsilonSettings(SolverSettings):
    """The ε-constraint method, which is the search of `tspmp front`.

    hybrid searches for the fastest plan, the cheapest and the best by the weights, and then again
    and again for the cheapest within a deadline in the widest gap.

    Attributes:
        points: The number of searches, each of which finds at most one plan of the front.
        evaluations: The budget of all searches together. None gives each hybrid's default.
    """

    points: Annotated[Count, Field(ge=2, le=limits.FRONT_PLANS)] = 10

    def seconds(self, instance: Instance, model: ModelSettings) -> float:
        each = self.evaluations and max(self.evaluations // self.points, 1)
        return self.points * HybridSettings(evaluations=each).seconds(instance, model)

    def memory(self, instance: Instance, model: ModelSettings) -> int:
        return super().memory(instance, model) + HybridSettings().memory(instance, model)
