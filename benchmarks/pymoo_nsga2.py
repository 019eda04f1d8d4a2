"""pymoo's NSGA-II as an algorithm file, which `fronts.py` sets beside ours.

It has SBX and polynomial mutation, rounded to the levels, and drops duplicates. Uniformly random
plans are hardly ever feasible, so it starts from the same first population as ours.
"""

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair

from tspmp_core import Problem, SolverSettings, Stop, run_pymoo
from tspmp_core.jit.calls import bind
from tspmp_core.solvers.nsga2.variation import breed, new_population
from tspmp_core.solvers.rng import new_stream


class Settings(SolverSettings):
    population: int = 64
    eta: float = 3.0
    """The spread of both operators. The lower, the wider."""


def search(problem: Problem, settings: Settings, seed: int, stop: Stop) -> None:
    arrays, size = problem.arrays, settings.population
    first = new_population(arrays, size)
    bind(breed, (arrays, first, new_stream(seed), 0.0, 1.0), (0, 0))(0, size)
    algorithm = NSGA2(
        pop_size=size,
        sampling=first.plans[:, arrays.allowed].astype(float),
        crossover=SBX(prob=1.0, eta=settings.eta, vtype=float, repair=RoundingRepair()),
        mutation=PM(prob=1.0, eta=settings.eta, vtype=float, repair=RoundingRepair()),
    )
    run_pymoo(algorithm, problem, seed, objectives=2)
