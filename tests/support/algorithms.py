"""Algorithm files for tests."""

import textwrap

_TEMPLATE = """\
import multiprocessing, os, subprocess, sys, time
import numpy as np
from tspmp_core import SolverSettings

class Settings(SolverSettings):
    population: int = 8

def note(name, text):
    with open(os.path.join(os.environ["TRIAL_FOLDER"], name), "a") as file:
        print(text, file=file)

note("loaded", os.getpid())

def search(problem, settings, seed, stop):
    note("started", f"{{seed}} {{os.getpid()}}")
{first}
    rng, allowed = np.random.default_rng(seed), problem.arrays.allowed
    while True:
        plans = rng.integers(0, {top}, (settings.population, *allowed.shape), np.uint8) * allowed
        problem.score_many(plans)
"""
FIRST_LINE = 16
"""The line on which `first` begins."""


def write_algorithm(folder, first="", top=4):
    """Write `mine.py`: a random search over the levels below `top`, which does `first` before."""
    path = folder / "mine.py"
    path.write_text(
        _TEMPLATE.format(first=textwrap.indent(textwrap.dedent(first), "    "), top=top)
    )
    return path


_PLAIN = """\
import os, sys, time
import numpy as np
from tspmp_core import Search, Solver, SolverSettings

def search(problem, settings, seed, stop):
    rng, allowed = np.random.default_rng(seed), problem.arrays.allowed
    draw = lambda n: rng.integers(0, problem.settings.levels, (n, *allowed.shape), "u1") * allowed
{body}

{top}
"""
BODY_LINE = 8
"""The line on which the `body` of `write_search` begins."""
FOREVER = "while True: problem.score_many(draw(50))"


def write_search(folder, body=FOREVER, top="", name="mine.py"):
    """Write a file that needs no service. `draw(n)` gives the search's `body` n random plans."""
    path = folder / name
    path.write_text(_PLAIN.format(body=textwrap.indent(body, "    "), top=top))
    return path
