"""Two configurations against each other, with the instances as the trials."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from tspmp_core.stats import inference
from tspmp_core.stats.contrasts import Verdict
from tspmp_core.stats.inference import ALPHA, Values

Test = Literal["sign", "nemenyi", "wins"]
TEST_NAMES: dict[Test, str] = {
    "sign": "the sign test with Holm’s correction",
    "nemenyi": "Nemenyi’s test",
    "wins": "each instance’s own test",
}
_OPPOSITE: dict[Verdict, Verdict] = {"better": "worse", "worse": "better"}


class PairTest(NamedTuple):
    """The verdict on two configurations across the instances.

    Attributes:
        first: The configuration that the verdict is about.
        second: The one that it is set against.
        ahead: The number of instances on which `first` ranks before `second`.
        behind: The number on which it ranks after it.
        p: The p-value of the sign test of those.
        p_holm: `p` after Holm's correction: among the pairs with the baseline if it is one of
            them, and otherwise among all pairs.
        verdict: `better`, `worse` or `tie`, and against the baseline also `mixed`.
        test: What gave the verdict, as in `Standing`. None for a tie.
    """

    first: str
    second: str
    ahead: int
    behind: int
    p: float
    p_holm: float
    verdict: Verdict = "tie"
    test: Test | None = None

    @property
    def decided(self) -> bool:
        """Whether one of the two is shown to be better."""
        return self.verdict in _OPPOSITE

    def turned(self) -> "PairTest":
        """The same result, told of `second`."""
        verdict = _OPPOSITE.get(self.verdict, self.verdict)
        return PairTest(
            self.second,
            self.first,
            self.behind,
            self.ahead,
            self.p,
            self.p_holm,
            verdict,
            self.test,
        )


def sign_tests(
    ranks: Mapping[str, Values], pairs: Sequence[tuple[str, str]], tests: int
) -> Iterator[PairTest]:
    """Test `pairs` by each configuration's rank on each instance, as part of so many `tests`."""
    tallies = [
        (int((ranks[a] < ranks[b]).sum()), int((ranks[a] > ranks[b]).sum())) for a, b in pairs
    ]
    raw = [inference.sign_test(*tally) for tally in tallies]
    corrected = inference.holm(raw, tests)
    for pair, (ahead, behind), p, p_holm in zip(pairs, tallies, raw, corrected, strict=True):
        assert p_holm is not None
        found = PairTest(*pair, ahead, behind, p, p_holm)
        if p_holm < ALPHA:
            found = found._replace(verdict="better" if ahead > behind else "worse", test="sign")
        yield found


def undecided_runs(names: Sequence[str], pairs: Sequence[PairTest]) -> list[tuple[str, ...]]:
    """The longest runs of neighbours among `names` in which none is shown to beat another."""
    apart = {frozenset((one.first, one.second)) for one in pairs if one.decided}
    runs, end = [], 0
    for start in range(len(names)):
        reached = end
        while end < len(names) and not any({n, names[end]} in apart for n in names[start:end]):
            end += 1
        if end > reached:
            runs.append(tuple(names[start:end]))
    return runs
