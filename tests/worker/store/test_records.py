import struct

import numpy as np

from tspmp_core import Search, limits
from tspmp_core.campaigns.study import RUN_COLUMNS
from tspmp_core.evaluator.kernels import Totals
from tspmp_core.planning.solving import Outcome
from tspmp_worker.store import records

RUN = {"version": 1, "seed": 2**62, "evaluations": 3, "seconds": 0.5}
TOTALS = {"feasible": True, "value": 4.0, "objective": 5.5, "duration": 6.5, "cost": 7.5}
TOTALS |= {"overwork": 8.5, "undt": 9, "reqsk": 10, "notwork": 11, "overdue": 1.5, "overspend": 2.5}


def test_a_score_has_the_bytes_of_format_1():
    """A new field of `Score` changes what is stored: raise `FORMAT`, and migrate the old one."""
    outcome = Outcome(
        Search(None, RUN["evaluations"]), Totals(**TOTALS, overstaffed=0), RUN["seconds"]
    )
    packed = records.pack_score(RUN["version"], RUN["seed"], outcome)
    assert packed == struct.pack("<Hqqf?dddddiiidd", *RUN.values(), *TOTALS.values())
    scores = np.frombuffer(packed, records.SCORE)
    assert dict(zip(records.SCORE.names, scores.item(), strict=True)) == RUN | TOTALS | {
        "overstaffed": 0
    }
    assert records.run_columns(scores).tolist() == [
        (2**62, True, 5.5, 0.25, 6.5, 7.5, 8.5, 9, 10, 11, 1.5, 2.5, 0, 3, 0.5)
    ]
    assert "".join(kind[1:] for _, kind in RUN_COLUMNS.descr) == "i8b1f8f8f8f8f8i4i4i4f8f8i4i8f4"


def test_the_counts_of_tasks_fit_their_bytes():
    counts = {"undt": limits.TASKS, "overstaffed": limits.TASKS - 1}
    packed = records.pack_score(1, 0, Outcome(Search(None, 1), Totals(**TOTALS | counts), 0))
    assert np.frombuffer(packed, records.SCORE)[list(counts)].item() == tuple(counts.values())
