"""The vector scorer: the evaluator's score for 64 plans at once, one in each SIMD lane.

`scoring` is the entry. This file loads no numba, so that estimates of run time can read it.
"""

from tspmp_core.model.rules import Implements

_OF_CREWS = "employee.availability", "employee.speed", "task.max_people", "task.min_people"
VECTOR_SCORER = Implements("overwork=normalise", "overwork=wait", "model", *_OF_CREWS)
"""Under any other rule, `one_by_one` has the evaluator score the 64 plans."""
OWN_ROUNDING = Implements("overwork=normalise", "model")
"""Under any other rule, the plan that a seed gives depends on the evaluator's last digits.

So there, PBIL has the evaluator decide between its best candidates, and `nsga2` uses it for all.
"""
