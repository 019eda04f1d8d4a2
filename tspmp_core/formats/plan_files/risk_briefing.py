"""A plan's risk, in the same words in the terminal, the workbook, the page and the picture."""

from collections.abc import Iterator

import numpy as np

from tspmp_core.evaluator.arrays import TOLERANCE
from tspmp_core.evaluator.explanation import Explanation
from tspmp_core.formats.plan_files.words import Section, when
from tspmp_core.model.risk import CERTAINTIES, Risk
from tspmp_core.model.timing import length_text
from tspmp_core.text import rate_text

_MOST_DRIVERS = 5
_BARS = 20
_BRITTLE = 0.9


def risk_remarks(plan: Explanation, risk: Risk) -> Iterator[str]:
    """The answer in a sentence or two."""
    sure = f"it takes at most {length_text(risk.duration.p80, plan.instance)}"
    if plan.calendar:
        sure = f"it ends by {when(plan, risk.duration.p80, True)}"
    yield f"In 80% of scenarios {sure}, and in {rate_text(risk.as_planned)} as soon as planned."
    if plan.score.feasible and risk.feasible < _BRITTLE:
        advice = " Solve with --scenarios 64 for a plan that holds more often."
        yield (
            f"It breaks a rule in {rate_text(1 - risk.feasible)} of scenarios."
            + advice * (not plan.settings.scenarios and not plan.settings.model)
        )


def risk_sections(plan: Explanation, risk: Risk) -> Iterator[Section]:
    """The percentiles, the chances, and what the duration depends on."""
    yield _percentiles(plan, risk)
    chances = {
        "no rule is broken": risk.feasible,
        "it ends as soon as planned": risk.as_planned,
        "the deadline is kept": risk.deadline,
        "the budget is kept": risk.budget,
    }
    yield Section(
        "Chances",
        ("outcome", "chance"),
        [(text, rate_text(share)) for text, share in chances.items() if share is not None],
        f"Sampling error of a chance: up to ± {100 * risk.chance_error:.2g} percentage points.",
    )
    yield Section(
        "What matters most",
        ("matters most", "kind", "share"),
        [
            (name, kind, f"{share:.0%}")
            for kind, shares in (("task", risk.tasks), ("person", risk.people))
            for name, share in list(shares.items())[:_MOST_DRIVERS]
        ],
        "The share of the duration’s variance that a task’s range explains, or a person’s work.",
    )


def _percentiles(plan: Explanation, risk: Risk) -> Section:
    def row(title: str, duration: float, cost: float) -> tuple[str, ...]:
        ends = [when(plan, duration, True)] if plan.calendar else []
        return title, *ends, f"{duration:,.2f}", *[_money(cost)] * plan.has_pay

    rows = [row("as estimated", plan.score.duration, plan.score.cost)]
    for key, title in {"mean": "on average", **CERTAINTIES}.items():
        rows.append(row(title, getattr(risk.duration, key), getattr(risk.cost, key)))
    unit = f"{plan.instance.time_unit}s" if plan.instance.time_unit else "duration"
    header = "risk", *["ends"] * bool(plan.calendar), unit, *["cost"] * plan.has_pay
    together = f"with correlation {plan.settings.correlation:g}"
    if not plan.settings.correlation:
        together = "independently, which understates the risk if they overrun together"
    errors = f"± {length_text(float(f'{risk.duration.error:.2g}'), plan.instance)}"
    errors += f" and a cost of ± {_money(risk.cost.error)}" * plan.has_pay
    note = (
        f"From {risk.scenarios:,} scenarios of seed {risk.seed}, with crews and order kept. "
        f"Workloads vary {together}. Sampling error: {errors}."
    )
    return Section("Risk", header, rows, note)


def _money(cost: float) -> str:
    return f"{cost:,.{0 if cost >= 100 else 2}f}"


def histogram(risk: Risk) -> tuple[list[float], list[float]]:
    """The edges of equally wide bars, and the share of scenarios whose duration lies in each."""
    least, most = risk.quantiles[0], risk.quantiles[-1]
    if most - least <= TOLERANCE * most:
        return [0.99 * most, 1.01 * most or 1], [1]
    edges = np.linspace(least, most, _BARS + 1)
    below = np.interp(edges, risk.quantiles, np.linspace(0, 1, len(risk.quantiles)))
    return edges.tolist(), np.diff([0, *below[1:]]).tolist()
