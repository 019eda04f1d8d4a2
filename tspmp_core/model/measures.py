"""What runs can be judged by. This imports nothing heavy, so that `--help` can list them."""

import re
from typing import NamedTuple

from tspmp_core import limits


class Measure(NamedTuple):
    """One of them.

    Attributes:
        field: Its attribute in a summary of runs.
        tested: The measure whose values are tested and ranked for it.
        over_all_runs: Whether infeasible runs enter it too.
        higher_is_better: Whether more of it is wanted.
        subject: What a table of its means shows, if the name alone does not say.
        heading: Its column's title, if that is not its name.
    """

    field: str
    tested: str
    over_all_runs: bool = False
    higher_is_better: bool = False
    subject: str = ""
    heading: str = ""

    @property
    def sign(self) -> int:
        """What to multiply it by, so that lower is better."""
        return -1 if self.higher_is_better else 1


HYPERVOLUME, HIT_RATE = "hypervolume", "hit-rate"
IGD_PLUS, NORMALISED_HYPERVOLUME = "igd-plus", "normalised-hypervolume"
POOLED = (IGD_PLUS, NORMALISED_HYPERVOLUME)
"""The indicators of fronts that are relative to all fronts found on an instance."""
INDICATORS = (HYPERVOLUME, *POOLED)
MEASURES = {
    "objective": Measure("objective", "objective"),
    "duration": Measure("duration", "duration"),
    "cost": Measure("cost", "cost"),
    HIT_RATE: Measure(
        "hit_rate", HIT_RATE, True, True, "The share of runs that found a feasible plan"
    ),
    "gap": Measure(
        "best_known_gap",
        "objective",
        subject="The mean gap to our best known plan, in %",
        heading="gap to\nbest\nknown",
    ),
    "bound-gap": Measure(
        "bound_gap",
        "objective",
        subject="The mean gap to the lower bound, in %",
        heading="gap to\nbound",
    ),
    HYPERVOLUME: Measure(HYPERVOLUME, HYPERVOLUME, True, True, heading="HV"),
}
GAPS = ("gap", "bound-gap")
SCORES = ("objective", "duration", "cost")
"""Those that every run has."""
OPTIONAL = {one.field: one for one in MEASURES.values() if one.heading}
"""Those that only some studies have, by their fields."""
CHANGES = (*SCORES, HYPERVOLUME)
"""Those whose change against the baseline is computed."""
COMPARED = ("objective", HYPERVOLUME)
"""Those that `compare` and `tune` can go by, besides users' own."""
TESTS = ("signed-rank", "rank-sum")
"""Those that `compare` can make on each instance."""
FRONT = ("duration", "cost")
"""The usual objectives of a front."""

FEASIBLE_SHARE, PAYROLL = "feasible_share", "payroll"
RISK_FIGURES = {
    f"{figure}_{score}": (figure, score)
    for figure in ("p80", "p50", "p95", "mean")
    for score in ("duration", "cost", "objective")
}
"""With `FEASIBLE_SHARE`, the measures that a run has where tasks have ranges."""
RISK_MEASURES = (FEASIBLE_SHARE, *RISK_FIGURES)
MINOR_RISK_MEASURES = RISK_FIGURES.keys() - {"p80_duration", "mean_objective"}
"""Tables and the report show these only when asked."""

_TAKEN = {
    *MEASURES, *POOLED, *RISK_MEASURES, PAYROLL,
    "feasible", "fitness", "value", "overwork", "undt", "reqsk", "notwork",
    "overdue", "overspend", "overstaffed", "instance", "configuration", "algorithm", "seed",
    "evaluations", "seconds", "revision", "code_digest", "repeatable", "task_count",
    "employee_count", "front",
}  # fmt: skip


def name_fault(name: object) -> str | None:
    """Why a user's measure cannot have this name, if so."""
    most = limits.MEASURE_NAME_LENGTH
    if not (isinstance(name, str) and re.fullmatch(rf"[^\W\d_][\w .-]{{0,{most - 1}}}", name)):
        return (
            f"{name!r:.70} is no name for a measure: start with a letter, and use up to {most} "
            "letters, digits, spaces, dots, hyphens and underscores"
        )
    return f"tspmp has its own use for the name {name!r}" if name in _TAKEN else None
