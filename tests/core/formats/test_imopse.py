"""iMOPSE's `.def` files. The sample is our own."""

import pytest

from tspmp_core import InputError, lower_bound, read_instance, solve, write_instance

SAMPLE = """\
==========
File name: sample.def
Tasks: 3
Resources: 2
Precedence relations: 1
Number of skill types: 2
==========
ResourceID \t Salary \t Skills
1\t \t \t16.4\t \t Q0: 2 \t  Q1: 0 \t
2\t \t \t20\t \t Q0: 1 \t
==========
TaskID \t Duration \t Skill \t Predecessor IDs
1\t \t \t4\t Q0: 2
2\t \t \t7\t Q0: 0\t \t
5\t \t \t2\t Q0: 1\t \t1\t
==========
"""


def read(folder, text=SAMPLE, name="sample.def"):
    (folder / name).write_text(text)
    return read_instance(folder / name, solvable=True)


def test_a_level_includes_those_below_and_only_the_duration_counts(tmp_path):
    project = read(tmp_path)
    assert [one.skills for one in project.employees] == [
        ("Q0:0", "Q0:1", "Q0:2", "Q1:0"),
        ("Q0:0", "Q0:1"),
    ]
    last = project.tasks[2]
    assert (last.name, last.skills, last.after, last.max_people) == ("k5", ("Q0:1",), ("k1",), 1)
    assert solve(project, evaluations=500).score.objective == lower_bound(project).value == 7
    assert read(tmp_path, SAMPLE.replace("\n", "\r\n"), "sample.txt") == project
    write_instance(project, tmp_path / "sample.toml")
    assert read_instance(tmp_path / "sample.toml") == project


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Tasks: 3", "Tasks: 4", "line 3: says 4 tasks, but the file has 3"),
        ("\t \t1\t\n", "\n", "line 5: says 1 precedence relations, but the file has 0"),
        ("\t \t1\t\n", " 9\n", "line 15: unknown task 'k9'"),
        ("16.4", "high", "line 9: should have an ID, a salary"),
        ("4\t Q0: 2", "4\t Q1: 2", "line 13: task 'k1' needs the skill 'Q1:2', which nobody has"),
        (SAMPLE, "EXPORTS\n  main\n", "is no iMOPSE file"),
    ],
)
def test_a_fault_is_named_at_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, SAMPLE.replace(old, new))
