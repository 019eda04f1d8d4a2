import numpy as np
import pytest

from support.studies import study_of
from tspmp_core import compare


def compared(matrix):
    return compare(study_of(*({f"c{c}": [v] for c, v in enumerate(row)} for row in matrix)))


@pytest.mark.parametrize(("instances", "size"), [(5, 3), (27, 4), (9, 12)])
def test_every_pair_agrees_with_scikit_posthocs(instances, size):
    posthocs = pytest.importorskip("scikit_posthocs")
    matrix = np.random.default_rng(size).integers(1, 5, (instances, size)) + np.arange(size)
    expected = posthocs.posthoc_nemenyi_friedman(matrix).to_numpy()
    result = compared(matrix).post_hoc
    pairs = result.pairs()
    assert len(pairs) == size * (size - 1) / 2
    for pair in pairs:
        assert pair.p == pytest.approx(
            expected[int(pair.first[1:]), int(pair.second[1:])], abs=1e-9
        )
        assert pair.differ == (result.significant and pair.p < 0.05)
        assert pair.differ != any({pair.first, pair.second} <= set(g) for g in result.groups)


def test_the_critical_difference_is_that_of_demsars_example():
    """Demšar (2006) has 1.25 for four classifiers on 14 data sets."""
    result = compared([[1, 2, 3, 4]] * 14).post_hoc
    assert result.critical_difference == pytest.approx(1.25, abs=0.005)
    assert result.groups == [("c0", "c1"), ("c1", "c2"), ("c2", "c3")]


def test_no_pair_differs_unless_friedmans_test_finds_a_difference():
    result = compared([[1, 2]] * 5).post_hoc  # The exact sign test gives 1/16.
    (pair,) = result.pairs()
    assert pair.p < 0.05
    assert (pair.differ, result.groups) == (False, [("c0", "c1")])
