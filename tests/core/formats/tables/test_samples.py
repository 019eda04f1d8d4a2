"""Small tables of the kinds that are easily misread."""

from pathlib import Path

import pytest

from support.files import assert_fault, faults
from support.tables import salaries, skills, work
from tspmp_core import read_instance

SAMPLES = Path(__file__).parent / "samples"
PLAIN = {"Survey plot": (2,), "Pour slab": (3,)}
CHAIN = PLAIN | {"Pour slab": (3, "Survey plot")}
HOUSE = CHAIN | {"Hang doors": (4, "Survey plot", "Pour slab")}
TASKS = {
    "outline-levels": HOUSE,
    "wbs-codes": HOUSE,
    "cost-and-rate": {"Survey plot": (16,)},
    "work-in-progress": {"Survey plot": (8,), "Pour slab": (3,)},
    "links-file": CHAIN,
    "start-date": PLAIN,
    "same-name": {
        "Draw gate": (2,),
        "Review (2)": (1, "Draw gate"),
        "Draw fence": (2,),
        "Review (4)": (1, "Draw fence"),
    },
    "units-and-links": {
        "Survey plot": (16,),
        "Pour slab": (24, "Survey plot"),
        "Hang doors": (8, "Pour slab"),
        "Paint": (8, "Hang doors"),
    },
    "jira": CHAIN,
    "heading-row": CHAIN,
    "numeric-id.xlsx": PLAIN | {"Hang doors": (1, "Survey plot", "Pour slab")},
}


@pytest.mark.parametrize("name", TASKS)
def test_a_sample_is_read(name):
    instance = read_instance(SAMPLES / name)
    assert work(instance) == TASKS[name]
    assert salaries(instance) == ([80, 40] if name == "cost-and-rate" else [50, 60])
    exported = name in ("jira", "units-and-links", "cost-and-rate")
    assert instance.time_unit == ("hour" if exported else None)
    assert (instance.settings and instance.settings.overwork) == ("wait" if exported else None)


def test_roles_are_skills():
    instance = read_instance(SAMPLES / "roles", solvable=True)
    assert skills(instance.tasks) == {"Wire shed": ["Electrician"], "Pour slab": ["Mason"]}


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("start-date", ["ignored columns: Start Date"]),
        ("heading-row", ["skipped as headings: Groundwork"]),
    ],
)
def test_one_notice_says_what_was_made_of_it(notices, name, parts):
    read_instance(SAMPLES / name)
    assert len(notices) == 1
    assert_fault(notices, *parts)


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("row-numbers", ["cell D4", "row number", "WBS code", "add a column ID"]),
        (
            "no-workload.xlsx",
            ["sheet Plan", "no column for workload", "'workload=Estimated hours'"],
        ),
    ],
)
def test_a_sample_is_refused(name, parts):
    assert_fault(faults(read_instance, SAMPLES / name), *parts)
