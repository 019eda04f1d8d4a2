"""A comparison in plain sentences."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from tspmp_core.stats.contrasts import Contrast
from tspmp_core.stats.inference import ALPHA
from tspmp_core.stats.standings import Standing
from tspmp_core.stats.summary import GroupSummary
from tspmp_core.text import and_list, count

_MOST_REMARKS = 8
_NEGLIGIBLE = 0.0005
_NOTABLE_HIT_RATE_GAP = 0.1


def finding(baseline: str, standings: Sequence[Standing], contrasts: Sequence[Contrast]) -> str:
    """The answer in one sentence."""
    tested = [contrast for contrast in contrasts if contrast.p is not None]
    winners = [one for one in standings if one.wins > one.losses]
    losers = [one.configuration for one in standings if one.losses > one.wins]
    if not any(contrast.pairs for contrast in contrasts):
        return f"No seed has run under both {baseline} and another configuration yet."
    if not any(contrast.feasible or contrast.baseline_feasible for contrast in contrasts):
        return "None of the paired runs found a feasible plan, so there is nothing to choose."
    if not tested:
        return f"No configuration has the goal of {baseline}: compare durations and costs instead."
    if winners:
        best = winners[0]
        where = f" on {best.wins} of {_tested(best)}" * _several_instances(contrasts)
        first = " and ranks first" * (len(winners) > 1 and best is standings[0])
        return f"{best.configuration} beats {baseline}{where}{first}{_effects(best, contrasts)}."
    if losers:
        verb = "do" if losers[1:] else "does"
        return f"No configuration beats {baseline} overall, and {and_list(losers)} {verb} worse."
    if any(one.wins for one in standings):
        return f"No configuration beats {baseline} on more instances than it loses."
    if max(contrast.pairs for contrast in tested) < (needed := seeds_needed(tested)):
        return f"Too few seeds to tell any configuration from {baseline}: run {needed} or more."
    return f"No configuration differs from {baseline} by more than chance would explain."


def remarks(
    baseline: str, standings: Sequence[Standing], contrasts: Sequence[Contrast]
) -> Iterator[str]:
    """A sentence for each configuration, best first; among many, for the best and the worst."""
    shown, several = [one for one in standings if one.pairs], _several_instances(contrasts)
    if len(shown) > _MOST_REMARKS:
        shown = shown[: _MOST_REMARKS // 2] + shown[-_MOST_REMARKS // 2 :]
    for one in shown:
        yield f"{one.configuration} {_verdict(one, baseline, several)}{_effects(one, contrasts)}."


def describe_runs(groups: Sequence[GroupSummary]) -> str:
    """How the runs went, and for a single group what its best plan achieves."""
    runs, hits = sum(group.runs for group in groups), sum(group.feasible for group in groups)
    if not runs:
        return "No run has finished yet."
    if not hits:
        return "No run found a feasible plan."
    text = f"{'Every run' if hits == runs else f'{hits:,} of {runs:,} runs'} found a feasible plan"
    solved = {group.instance for group in groups if group.feasible}
    if unsolved := {g.instance: None for g in groups if g.runs and g.instance not in solved}:
        text += f"; none did on {and_list(list(unsolved))}"
    if len(groups) == 1 and (best := groups[0].best):
        text += f". The best takes {best.score.duration:,.2f} and costs {best.score.cost:,.2f}"
    return f"{text}."


def seeds_needed(contrasts: Sequence[Contrast]) -> int:
    """The fewest seeds at which any result can be significant.

    Winning on all n seeds gives the smallest p-value, 2^(1 − n). Holm's correction multiplies it
    by the number of tests on the instance, and the product must be below `ALPHA`.
    """
    tests = Counter(contrast.instance for contrast in contrasts if contrast.p is not None)
    return math.floor(math.log2(max(tests.values(), default=1) / ALPHA)) + 2


def describe_changes(contrast: Contrast) -> str:
    """One instance's changes in words, leaving out a figure that may be due to chance."""
    shares = []
    for change in (contrast.duration, contrast.cost):
        if change is None or change.relative is None:
            return ""
        low, high = change.relative_interval or (change.relative, change.relative)
        shares.append(0 if low < 0 < high else change.relative)
    return _in_words("the project", *shares)


def _in_words(subject: str, duration: float, cost: float) -> str:
    """`the project takes 24% less time and costs 3.1% more`."""
    time, money = f"takes {_more_or_less(duration)} time", f"costs {_more_or_less(cost)}"
    match abs(duration) >= _NEGLIGIBLE, abs(cost) >= _NEGLIGIBLE:
        case True, True:
            return f"{subject} {time} and {money}"
        case True, False:
            return f"{subject} {time}, with no clear change in cost"
        case False, True:
            return f"{subject} {money}, with no clear change in duration"
    return "neither duration nor cost changes clearly"


def _more_or_less(share: float) -> str:
    return f"{abs(share):,.{1 if abs(share) < 0.1 else 0}%} {'more' if share > 0 else 'less'}"


def _several_instances(contrasts: Sequence[Contrast]) -> bool:
    return contrasts[0].instance != contrasts[-1].instance


def _tested(standing: Standing) -> str:
    return count(standing.wins + standing.ties + standing.losses, "instance")


def _verdict(standing: Standing, baseline: str, several: bool) -> str:
    wins, ties, losses = standing.wins, standing.ties, standing.losses
    if not wins + ties + losses:
        return f"has another goal than {baseline}, so neither is better"
    if not wins + losses:
        return f"is not clearly better or worse than {baseline}"
    verdict = f"is {'better' if wins else 'worse'} than {baseline}"
    where = f" on {wins or losses} of {_tested(standing)}" * several
    return verdict + where + f" and worse on {losses}" * bool(wins and losses)


def _effects(standing: Standing, contrasts: Sequence[Contrast]) -> str:
    parts = []
    if standing.duration is not None and standing.cost is not None:
        if _several_instances(contrasts):
            parts.append(_in_words("a typical project", standing.duration, standing.cost))
        else:
            own = next(one for one in contrasts if one.configuration == standing.configuration)
            parts.append(describe_changes(own))
    rate, other = standing.feasible / standing.pairs, standing.baseline_feasible / standing.pairs
    if not standing.feasible:
        parts.append("none of its runs found a feasible plan")
    elif abs(rate - other) >= _NOTABLE_HIT_RATE_GAP:
        parts.append(f"{rate:.0%} of its runs found a feasible plan, against {other:.0%}")
    return f": {'; '.join(parts)}" if parts else ""
