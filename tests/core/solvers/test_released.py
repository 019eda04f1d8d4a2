"""Released algorithms give each seed the plan that 0.1.0 gave. See `support/released.py`."""

import json
from importlib.metadata import version
from pathlib import Path

import pytest

import tspmp_core
from support import released

RECORDED = json.loads((Path(__file__).parent / "fixtures" / "released-0.1.0.json").read_text())


@pytest.mark.parametrize("algorithm", released.BUDGETS)
def test_a_seed_gives_the_released_run(algorithm):
    assert released.runs(algorithm) == RECORDED[algorithm]


def test_a_front_has_the_released_plans():
    assert released.fronts() == RECORDED["front"]


@pytest.mark.skipif(
    version("highspy") != RECORDED["made_with"]["highspy"],
    reason="another release of HiGHS may prove a slightly different bound",
)
def test_the_bounds_are_the_released_ones():
    """Not to the bit, since NumPy's matrix products round differently on other processors."""
    for name, (*values, reason) in released.bounds().items():
        *expected, expected_reason = RECORDED["lower_bound"][name]
        assert values == pytest.approx(expected, rel=1e-4), name
        proof, expected_proof = (str(one).split(" Use ")[0] for one in (reason, expected_reason))
        assert proof == expected_proof, name


def test_names_still_import_from_the_modules_that_defined_them():
    from tspmp_core.model.campaign import Campaign, Configuration
    from tspmp_core.solvers.base import SolverSettings

    assert (Campaign, Configuration) == (tspmp_core.Campaign, tspmp_core.Configuration)
    assert SolverSettings is tspmp_core.SolverSettings
