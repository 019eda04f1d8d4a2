"""A task list with its people in another file."""

import pytest

from support.files import CONF, TOML, assert_fault, csv_folder, faults, save, workbook
from support.tables import read, salaries, skills
from tspmp_core import check_file, read_instance

PEOPLE = "Name,Hourly rate,Role,FTE\nMira,50,Mason,0.5\nOren,60,,\n"
TASKS = "Task,Effort (days),Skills\npour,2,mason\n"
LISTS = {
    "a.csv": TASKS,
    "a/tasks.csv": TASKS,
    "a.toml": 'time_unit = "day"\n[[tasks]]\nname = "pour"\nworkload = 2\nskills = ["mason"]\n',
    "a.json": '{"time_unit":"day","tasks":[{"name":"pour","workload":2,"skills":["mason"]}]}',
    "a.xlsx": None,
}


def task_list(folder, name):
    if name == "a.xlsx":
        return workbook(folder / name, {"Sheet1": [row.split(",") for row in TASKS.splitlines()]})
    save(folder / name, LISTS[name])
    return folder / name.split("/")[0]


@pytest.mark.parametrize("name", LISTS)
def test_a_task_list_takes_its_people(tmp_path, notices, name):
    tasks, people = task_list(tmp_path, name), save(tmp_path / "team.csv", PEOPLE)
    assert_fault(faults(read_instance, tasks), "--people")
    instance = read_instance(tasks, solvable=True, people=people)
    assert skills(instance.employees) == {"Mira": ["Mason"], "Oren": []}
    assert (salaries(instance), instance.time_unit) == ([400, 480], "day")
    assert [person.availability for person in instance.employees] == [0.5, 1]
    assert_fault(notices, "converted")


@pytest.mark.parametrize("name", ["a.csv", "a.toml"])
@pytest.mark.parametrize("people", ["Name,Mason\nMira,x\n", "Name,Rate,Skills\nMira,,mason\n"])
def test_without_rates_the_plan_is_for_duration(tmp_path, notices, name, people):
    tasks = task_list(tmp_path, name)
    instance = read_instance(tasks, solvable=True, people=save(tmp_path / "team.csv", people))
    assert salaries(instance) == [0]
    assert ["duration alone" in notice for notice in notices] == [True]


def test_a_folders_own_people_need_no_rates(tmp_path):
    assert salaries(read(tmp_path, TASKS, None, team="Name,Role\nMira,Mason\n")) == [0]


def test_people_may_be_a_sheet_or_lie_beside_the_tasks(tmp_path):
    sheet = workbook(tmp_path / "team.xlsx", {"Sheet1": [["Name"], ["Mira"]]})
    assert read_instance(task_list(tmp_path, "a.csv"), people=sheet).employee_names == ("Mira",)
    folder, people = task_list(tmp_path, "a/tasks.csv"), save(tmp_path / "a/team.csv", PEOPLE)
    assert read_instance(folder, people=people).employee_names == ("Mira", "Oren")


def test_people_are_never_ignored(tmp_path):
    people = save(tmp_path / "team.csv", PEOPLE)
    projects = save(tmp_path / "a.toml", TOML), save(tmp_path / "a.conf", CONF)
    for project in (*projects, csv_folder(tmp_path / "b")):
        assert_fault(faults(read_instance, project, people=people), "people of its own", "--people")
    campaign = save(tmp_path / "c.toml", 'instances = ["a.toml"]\nseeds = 1\n')
    for file in (campaign, tmp_path / "mine.py"):
        assert "takes no --people" in str(check_file(file, people=people).problems[0])


def test_people_replace_those_of_an_export(tmp_path, notices):
    folder = csv_folder(tmp_path / "a", tasks="Name,Duration,Predecessors\npour,2d,\n", teams=None)
    instance = read_instance(folder, people=save(tmp_path / "team.csv", PEOPLE))
    assert instance.employee_names == ("Mira", "Oren")
    assert_fault(notices, "replace its own")


@pytest.mark.parametrize("name", ["a.csv", "a.toml"])
@pytest.mark.parametrize(
    ("people", "parts"),
    [
        ("Name,Rate\nMira,50\nOren,\n", ["B3", "salary is empty"]),
        ("Name,Rate\nMira,-5\n", ["B2", "at least 0"]),
        ("Name,Rate\nMira,5\nmira,6\n", ["A3", "two employees"]),
        ("Name,Rate\n", ["is empty"]),
        ("Who,Rate\nMira,5\n", ["no column for name"]),
    ],
)
def test_a_fault_names_the_peoples_file(tmp_path, name, people, parts):
    tasks, people = task_list(tmp_path, name), save(tmp_path / "team.csv", people)
    assert_fault(faults(read_instance, tasks, people=people), "team.csv", *parts)
