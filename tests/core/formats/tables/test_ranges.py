"""A workload's range, in its cell or in columns."""

import pytest

from support.tables import read
from tspmp_core import InputError, read_instance, write_instance


@pytest.mark.parametrize(
    ("headings", "cells", "workload", "ends"),
    [
        ("Effort", "3-5", 4, (3, 5)),
        ("Effort", '"1,5 – 2,5"', 2, (1.5, 2.5)),
        ("Effort", "3 to 5 days", 4, (3, 5)),
        ("Effort", "4h-2d", 1.25, (0.5, 2)),
        ("Effort", "1e-1", 0.1, None),
        ("Best case,Effort,Worst case", "2,3,8", 3, (2, 8)),
        ("Optimistic,Most likely,Pessimistic", "2,3,8", 3, (2, 8)),
        ("Estimate (min),Estimate (days),Estimate (max)", "2,3,8", 3, (2, 8)),
        ("Effort (hours),Effort (worst case days)", "3,1", 3, (3, 8)),
        ("Best case (days),Worst case (days)", "2,8", 5, (2, 8)),
        ("Low,Effort,High", "2,,8", 5, (2, 8)),
        ("Effort,Max", "3,8", 3, None),
        ("Effort,% complete", "4-8,75%", 1.5, (1, 2)),
    ],
)
def test_a_range_is_read(tmp_path, headings, cells, workload, ends):
    (task,) = read(tmp_path, f"Task,{headings}\ndig,{cells}\n").tasks
    assert (task.workload, task.workload_range) == (workload, ends)


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("Effort", "5-3", "the best case, 5, is above the worst, 3"),
        ("Effort", "3-5-2027", "not a number"),
        ("Best case,Effort,Worst case", "4,3,8", "the range 4 to 8 does not hold the workload 3"),
    ],
)
def test_a_wrong_range_is_refused_at_its_cell(tmp_path, headings, cells, cause):
    with pytest.raises(InputError, match=rf"cell .2 \(Effort\).*{cause}"):
        read(tmp_path, f"Task,{headings}\ndig,{cells}\n")


@pytest.mark.parametrize("name", ["copy.xlsx", "copy", "copy.toml", "copy.json"])
def test_ranges_survive_every_format(tmp_path, name):
    project = read(tmp_path, "Task,Best case,Effort,Worst case\ndig,0,3,8.25\nfill,,2,\n")
    write_instance(project, tmp_path / name)
    assert read_instance(tmp_path / name).tasks == project.tasks
