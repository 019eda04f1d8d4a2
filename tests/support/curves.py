"""Studies built in memory from given convergence curves."""

from support.studies import runs_of, study_of
from tspmp_core import CurvePoint


class CurveArchive:
    """Answers with the curves `stored` for each `(instance, configuration)`."""

    def __init__(self, stored):
        self.stored = stored

    def curves(self, name, instance, configuration):
        own = self.stored.get((instance, configuration), ())
        return [tuple(CurvePoint(*point) for point in curve) for curve in own]


def study_with_curves(*instances, **options):
    """A study and its archive, with an instance for each `{configuration: curves}`."""
    runs = [{name: _runs(curves) for name, curves in one.items()} for one in instances]
    stored = {
        (f"p{i}", name): curves
        for i, one in enumerate(instances, 1)
        for name, curves in one.items()
    }
    return study_of(*runs, **options), CurveArchive(stored)


def _runs(curves):
    ends = [curve[-1] for curve in curves]
    runs = runs_of([value if feasible else -value for _, value, feasible in ends])
    runs["evaluations"] = [at for at, _, _ in ends]
    return runs
