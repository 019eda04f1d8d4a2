"""A comparison in plain sentences. Each says what it rests on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from tspmp_core.stats.contrasts import Contrast
from tspmp_core.stats.inference import Change, trials_needed
from tspmp_core.stats.pairwise import TEST_NAMES
from tspmp_core.stats.post_hoc import PostHoc
from tspmp_core.stats.standings import Standing
from tspmp_core.stats.summary import GroupSummary, enough
from tspmp_core.text import and_list, count, rate_text

if TYPE_CHECKING:
    from tspmp_core.stats.comparison import Comparison

_MOST_REMARKS = 8
_LONGEST_NAMED = 30
_NEGLIGIBLE = 0.0005
_NOTABLE_HIT_RATE_GAP = 0.1
_PAIR_VERBS = {
    "better": "beats",
    "worse": "loses to",
    "mixed": "has mixed results against",
    "tie": "is not shown to differ from",
}


def finding(comparison: Comparison) -> str:
    """The answer in one sentence."""
    baseline, standings, contrasts = comparison.baseline, comparison.standings, comparison.contrasts
    if not any(contrast.pairs for contrast in contrasts):
        return f"No seed has run under both {baseline} and another configuration."
    if not any(one.feasible or one.baseline_feasible or one.measures for one in contrasts):
        return "None of the paired runs found a feasible plan, so there is nothing to choose."
    if all(contrast.p is None for contrast in contrasts):
        if comparison.measure != "objective":
            return f"No configuration shares the measure {comparison.measure} with {baseline}."
        return f"No configuration has the goal of {baseline}: compare durations and costs instead."
    if winners := [one for one in standings if one.verdict == "better"]:
        best = winners[0]
        alone = best is standings[0] and best.rank != standings[1].rank
        ranked = comparison.friedman.instances if comparison.friedman else 1
        first = " and ranks first" * (len(winners) > 1 and alone and enough(ranked, best.instances))
        where, effects = _where(comparison, best), _effects(comparison, best)
        return f"{best.configuration} beats {baseline}{_by(comparison)}{where}{first}{effects}."
    clauses = []
    if mixed := [one for one in standings if one.verdict == "mixed"]:
        names = and_list([one.configuration for one in mixed])
        tally = f"(better on {mixed[0].wins:,}, worse on {mixed[0].losses:,})"
        clauses.append(
            f"{names} have mixed results" if mixed[1:] else f"{names} has mixed results {tally}"
        )
    if losers := [one.configuration for one in standings if one.verdict == "worse"]:
        clauses.append(f"{and_list(losers)} {'do' if losers[1:] else 'does'} worse")
    if clauses:
        over = f"over {count(max(one.instances for one in standings), 'instance')}"
        scope, joint = over if comparison.several else "overall", ":" if mixed else ", and"
        text = ", and ".join(clauses)
        return f"No configuration beats {baseline}{_by(comparison)} {scope}{joint} {text}."
    return _undecided(comparison)


def disagreement(
    main: Comparison, others: Mapping[str, tuple[Sequence[Standing], Sequence[Contrast]]]
) -> Iterator[str]:
    """A sentence if by one of the `others` measures a verdict turns round, overall or somewhere."""
    ours = {(None, one.configuration): one.verdict for one in main.standings}
    here = {(one.instance, one.configuration): one.verdict for one in main.contrasts}
    turned: dict[tuple[str | None, str, str], list[str]] = {}
    for measure, (standings, contrasts) in others.items():
        overall = ((None, one.configuration, one.verdict) for one in standings)
        for where, name, verdict in (
            *overall,
            *((c.instance, c.configuration, c.verdict) for c in contrasts),
        ):
            if {verdict, here[where, name] if where else ours[None, name]} == {"better", "worse"}:
                turned.setdefault((where, name, str(verdict)), []).append(measure)
    if turned:
        (where, name, then), measures = min(turned.items(), key=lambda one: bool(one[0][0]))
        yield (
            f"But the indicators disagree: by {and_list(measures)}, {name} is {then} than "
            f"{main.baseline}{f' on {where}' if where else ''}."
        )


def ranking(comparison: Comparison) -> str | None:
    """What the tests of the ranks show, if there are several instances."""
    friedman, post_hoc = comparison.friedman, comparison.post_hoc
    if not (friedman and post_hoc):
        only_one = comparison.several and comparison.standings[0].rank is not None
        return "The ranks rest on only 1 instance so far." if only_one else None
    instances = count(post_hoc.instances, "instance")
    if post_hoc.tied_instances:
        instances += f" (all tie on {post_hoc.tied_instances:,})"
    if len(post_hoc.mean_ranks) == 2:
        (pair,) = post_hoc.pairwise
        text = (
            f"Of {instances}, {pair.first} is ahead on {pair.ahead:,} and behind on "
            f"{pair.behind:,} (sign test: {p_equals(pair.p)})."
        )
    else:
        text = (
            f"On {instances}, {_leader(post_hoc)}. Friedman’s test of all ranks at once gives "
            f"χ² = {friedman.statistic:.2f}, {p_equals(friedman.p)}."
        )
    decided = (one for one in comparison.standings if one.verdict in ("better", "worse"))
    if names := [one.configuration for one in decided if one.test == "wins"]:
        which = and_list(names) if len(", ".join(names)) <= 2 * _LONGEST_NAMED else "some"
        text += f" The verdict on {which} rests on each instance’s own test, so it holds only here."
    return text


def _leader(post_hoc: PostHoc) -> str:
    """How the configuration with the best mean rank fares against each of the others."""
    (first, best), (_, second), *_ = post_hoc.mean_ranks.items()
    own = [one for one in post_hoc.pairwise if one.first == first]
    clauses = ["ranks first" if best < second else "shares the first rank"]
    for verdict, verb in _PAIR_VERBS.items():
        names = [one.second for one in own if one.verdict == verdict]
        if len(names) == len(post_hoc.mean_ranks) - 1:
            clauses.append(f"{verb} {'all others' if verdict == 'better' else 'any other'}")
        elif len(", ".join(names)) > 2 * _LONGEST_NAMED:
            clauses.append(f"{verb} {count(len(names), 'other')}")
        elif names:
            clauses.append(f"{verb} {and_list(names)}")
    tests = {one.test or "sign" for one in own}
    method = " or ".join(name for test, name in TEST_NAMES.items() if test in tests)
    if len(own) < len(post_hoc.mean_ranks) - 1:
        method += f", among the best {len(own) + 1:,}"
    subject = first if len(first) <= _LONGEST_NAMED else "the leader"
    return f"{subject} {clauses[0]}; it {', and '.join(clauses[1:])} (pair by pair, by {method})"


def remarks(comparison: Comparison) -> Iterator[str]:
    """A sentence for each configuration, best first; among many, for the best and the worst."""
    shown = [one for one in comparison.standings if one.pairs]
    if len(shown) > _MOST_REMARKS:
        shown = shown[: _MOST_REMARKS // 2] + shown[-_MOST_REMARKS // 2 :]
    for one in shown:
        yield f"{one.configuration} {_verdict(comparison, one)}{_effects(comparison, one)}."


def describe_runs(groups: Sequence[GroupSummary]) -> str:
    """How the runs went, and for a single group what its best plan achieves."""
    runs, hits = sum(group.runs for group in groups), sum(group.feasible for group in groups)
    if not runs:
        failed = all(group.all_failed for group in groups)
        return "Every job has failed." if failed else "No run has finished yet."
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
    """The fewest seeds at which any result on one instance can be significant."""
    tests = Counter(contrast.instance for contrast in contrasts if contrast.p is not None)
    return trials_needed(max(tests.values(), default=1), all(one.is_paired for one in contrasts))


def describe_changes(contrast: Contrast) -> str:
    """One instance's changes in words, leaving out a figure that may be due to chance."""
    duration, cost = _clear_share(contrast.duration), _clear_share(contrast.cost)
    if contrast.duration is None or duration is None or cost is None:
        return ""
    some, seeds = contrast.duration.pairs, count(contrast.pairs, "seed")
    if not contrast.is_paired:
        return _in_words("the project", duration, cost) if enough(some, contrast.pairs) else ""
    if not enough(some, contrast.pairs):
        return f"both are feasible on only {some:,} of {seeds}, too few to tell the change"
    basis = f" (on the {some:,} of {seeds} where both are feasible)" * (some < contrast.pairs)
    return _in_words("the project", duration, cost) + basis


def p_equals(p: float) -> str:
    """`p = 0.012` or `p < 0.001`."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def _undecided(comparison: Comparison) -> str:
    """The finding where nothing is shown to be better or worse than the baseline."""
    friedman, post_hoc = comparison.friedman, comparison.post_hoc
    baseline = comparison.baseline + _by(comparison)
    tested = [contrast for contrast in comparison.contrasts if contrast.p is not None]
    if friedman and post_hoc and post_hoc.significant:
        (first, best), (_, second), *_ = post_hoc.mean_ranks.items()
        leads = "ranks first" if best < second else "shares the first rank"
        return (
            f"The configurations differ across {count(friedman.instances, 'instance')} "
            f"(Friedman’s test: {p_equals(friedman.p)}) and {first} {leads}, but none "
            f"is shown to differ from {baseline}."
        )
    instances = len({contrast.instance for contrast in tested})
    across = f" across {count(instances, 'instance')}" * comparison.several
    if any(one.wins or one.losses for one in comparison.standings):
        return f"No configuration is clearly better or worse than {baseline}{across}."
    needed = seeds_needed(tested)
    if max(instances, *(contrast.pairs for contrast in tested)) < needed:
        return f"Too few seeds to tell any configuration from {baseline}: run {needed} or more."
    return f"No configuration differs from {baseline}{across} by more than chance would explain."


def _by(comparison: Comparison) -> str:
    return "" if comparison.measure == "objective" else f" in {comparison.measure}"


def _where(comparison: Comparison, one: Standing) -> str:
    """The evidence that a configuration is better or worse than the baseline."""
    if not comparison.several:
        return ""
    better = one.verdict == "better"
    verdicts = one.wins if better else one.losses
    if comparison.post_hoc and one.test != "wins" and 2 * verdicts <= one.tested:
        ranks, ranked = comparison.post_hoc.mean_ranks, comparison.post_hoc.instances
        if one.test == "sign" and one.p_holm is not None:
            tally = f"ahead on {one.ahead:,}, behind on {one.behind:,}"
            evidence = f"{tally}; sign test: {p_equals(one.p_holm)}"
        else:
            evidence = f"mean rank {one.rank:.1f} against {ranks[comparison.baseline]:.1f}"
            evidence += ", by Nemenyi’s test"
        return f" across {count(ranked, 'instance')} ({evidence})"
    return f" on {verdicts:,} of {count(one.tested, 'instance')}"


def _verdict(comparison: Comparison, one: Standing) -> str:
    baseline = comparison.baseline + _by(comparison)
    if not one.tested:
        if comparison.measure != "objective":
            return f"cannot be compared with {baseline}"
        return f"has another goal than {baseline}, so neither is better"
    if one.verdict == "mixed":
        return (
            f"has mixed results against {baseline} (better on {one.wins:,} of "
            f"{count(one.tested, 'instance')}, worse on {one.losses:,})"
        )
    if one.verdict != "tie":
        return f"is {one.verdict} than {baseline}{_where(comparison, one)}"
    text = f"is not clearly better or worse than {baseline}"
    text += f" across {count(one.tested, 'instance')}" * comparison.several
    return text + (
        f" (better on {one.wins:,}, worse on {one.losses:,})" if one.wins + one.losses else ""
    )


def _effects(comparison: Comparison, one: Standing) -> str:
    if comparison.several:
        parts = [_typical_changes(one, comparison.measure)]
    else:
        own = next(c for c in comparison.contrasts if c.configuration == one.configuration)
        by_measure = comparison.measure != "objective"
        parts = [
            _measure_in_words(_clear_share(own.change(comparison.measure)))
            if by_measure
            else describe_changes(own)
        ]
    rate, other = (
        one.feasible / one.pairs,
        one.baseline_feasible / (one.baseline_pairs or one.pairs),
    )
    at = int(one.duration is not None)  # A change leads, but not the reason why there is none.
    if not one.feasible:
        parts.insert(at, "none of its runs found a feasible plan")
    elif abs(rate - other) >= _NOTABLE_HIT_RATE_GAP:
        hits = f"{rate_text(rate)} of its runs found a feasible plan, against {rate_text(other)}"
        parts.insert(at, hits)
    if one.verdict == "better" and one.losses:
        parts.append(f"it is worse on {count(one.losses, 'instance')}")
    if one.verdict == "worse" and one.wins:
        parts.append(f"it is better on {count(one.wins, 'instance')}")
    return f": {text}" if (text := "; ".join(filter(None, parts))) else ""


def _typical_changes(one: Standing, measure: str) -> str:
    by_measure = measure != "objective"
    keys = [measure] if by_measure else ["duration", "cost"]
    some, instances = min(one.rests_on[key] for key in keys), count(one.instances, "instance")
    if by_measure and one.change(measure) is not None:
        words = _measure_in_words(one.change(measure))
    elif not by_measure and one.duration is not None and one.cost is not None:
        words = _in_words("a typical project", one.duration, one.cost)
    else:
        return (
            f"a typical change would rest on only {some:,} of {instances}, so none is given"
            if some
            else ""
        )
    if some < one.instances:
        return f"{words} (median of only {some:,} of {instances})"
    return f"{words} (median of {instances})"


def _clear_share(change: Change | None) -> float | None:
    """The relative change, or 0 if its interval includes 0."""
    if change is None or change.relative is None:
        return None
    low, high = change.relative_interval or (change.relative, change.relative)
    return 0 if low < 0 < high else change.relative


def _in_words(subject: str, duration: float, cost: float) -> str:
    """`the project takes 24% less time and costs 3.1% more`."""
    time, money = f"takes {_more_or_less(duration)} time", f"costs {_more_or_less(cost)}"
    match abs(duration) >= _NEGLIGIBLE, abs(cost) >= _NEGLIGIBLE:
        case True, True:
            return f"{subject} {time} and {money}"
        case True, False:
            return f"{subject} {time}, with {_little(cost)} in cost"
        case False, True:
            return f"{subject} {money}, with {_little(duration)} in duration"
    if duration or cost:
        return "duration and cost hardly change"
    return "neither duration nor cost changes clearly"


def _measure_in_words(share: float | None) -> str:
    if share is None:
        return ""
    if abs(share) < _NEGLIGIBLE:
        return f"there is {_little(share)} in the mean"
    return f"its runs have {_more_or_less(share)} of it"


def _little(share: float) -> str:
    return "almost no change" if share else "no clear change"


def _more_or_less(share: float) -> str:
    return f"{abs(share):,.{1 if abs(share) < 0.1 else 0}%} {'more' if share > 0 else 'less'}"
