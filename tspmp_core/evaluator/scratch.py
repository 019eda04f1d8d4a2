"""The evaluator's working arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tspmp_core.evaluator.arrays import Arrays, Floats, Ints, Table, table
from tspmp_core.evaluator.profiles import DAY, Profiles, new_profiles
from tspmp_core.jit import holds_kernels

holds_kernels(__name__)

_FAULTS = "undt", "reqsk", "notwork", "overstaffed", "surplus"
_CREW = dict.fromkeys(("rate", "pay", "factor"), "f8") | dict.fromkeys(_FAULTS, "i8")


class Scratch(NamedTuple):
    """Working arrays. After scoring, `start`, `end` and `factor` describe each task."""

    x: Floats
    """`[task, employee]`: the plan, in shares of a day."""
    start: Floats
    end: Floats
    factor: Floats
    left: Floats
    """`[task]`: the work that remains."""
    rate: Floats
    """`[task]`: the work done per unit of time."""
    share: Floats
    """`[employee]`: what `normalise` multiplies their dedications by."""
    load: Ints
    """`[employee]`: their dedications to the running tasks, in parts of `DAY`."""
    waiting: Ints
    """`[task]`: its predecessors that have not ended."""
    running: Ints
    """The running tasks, at the front."""
    capacity: Ints
    """`[employee]`: the load that they can bear, in parts of `DAY`."""
    order: Ints
    """The plan's order of tasks. Whoever changes it from the default puts that back."""
    profiles: Profiles
    scale: Floats
    """`[task]`: a model file's factors for the plan. Whoever sets them puts ones back."""
    crew: NDArray[np.uint32]
    """The people of one task, at the front."""
    crews: Table
    """`[task]`: what follows from its shares alone, with the fields of `_CREW`."""
    asks: Ints
    """`x` in parts of `DAY`."""


def new_scratch(arrays: Arrays) -> Scratch:
    """Working arrays for scoring plans of `arrays`, one at a time."""
    (tasks, employees), rules = arrays.allowed.shape, arrays.rules
    full_day = DAY * rules.capacity // rules.steps
    return Scratch(
        x=np.zeros((tasks, employees)),
        start=np.zeros(tasks),
        end=np.zeros(tasks),
        factor=np.zeros(tasks),
        left=np.zeros(tasks),
        rate=np.zeros(tasks),
        share=np.zeros(employees),
        load=np.zeros(employees, np.int64),
        waiting=np.zeros(tasks, np.int64),
        running=np.zeros(tasks, np.int64),
        capacity=np.maximum(full_day * arrays.availability, 1).astype(np.int64),
        order=arrays.order.copy(),
        profiles=new_profiles(tasks if rules.wait else 0, employees),
        scale=np.ones(tasks),
        crew=np.zeros(employees, np.uint32),
        crews=table(_CREW, tasks),
        asks=np.zeros((tasks, employees), np.int64),
    )
