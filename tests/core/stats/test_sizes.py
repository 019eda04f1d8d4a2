import pytest

from tspmp_core import InputError, generate, overview
from tspmp_core.stats.sizes import SIZES, size_classes


def projects(*sizes):
    return [generate(tasks=n).model_copy(update={"name": f"p{i}"}) for i, n in enumerate(sizes)]


def test_few_sizes_get_a_class_each():
    classes = size_classes(projects(20, 10, 20), "tasks")
    assert [(one.label, one.instances) for one in classes] == [
        ("10", ("p1",)),
        ("20", ("p0", "p2")),
    ]


def test_many_sizes_share_ranges_and_equals_stay_together():
    classes = size_classes(projects(*range(4, 13), *[13] * 6), "tasks")
    assert [one.label for one in classes] == ["4–6", "7–9", "10–12", "13"]
    assert [len(one.instances) for one in classes] == [3, 3, 3, 6]


def test_sizes_are_those_that_check_prints():
    project = generate()
    assert all(size(project) == getattr(overview(project), by) for by, size in SIZES.items())
    with pytest.raises(InputError, match="Did you mean 'tasks'"):
        size_classes([project], "task")
