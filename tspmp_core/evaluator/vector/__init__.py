"""The vector scorer: the evaluator's score for 64 plans at once, one in each SIMD lane.

`scoring` is the entry. This file loads no numba, so that estimates of run time can read it.
"""

from tspmp_core.model.rules import Implements

VECTOR_SCORER = Implements("overwork=normalise", "model")
"""Under any other rule, `one_by_one` has the evaluator score the 64 plans."""
