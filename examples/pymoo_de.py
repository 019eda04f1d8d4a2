"""pymoo's differential evolution as an algorithm file. It needs the extra `pymoo`.

tspmp solve examples/project.toml --algorithm examples/pymoo_de.py --set crossover_rate=0.5
"""

from pymoo.algorithms.soo.nonconvex.de import DE

from tspmp_core import SolverSettings, run_pymoo


class Settings(SolverSettings):
    population: int = 64
    crossover_rate: float = 0.9


def search(problem, settings, seed, stop):
    run_pymoo(DE(pop_size=settings.population, CR=settings.crossover_rate), problem, seed)
