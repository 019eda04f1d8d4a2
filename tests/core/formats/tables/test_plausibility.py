import pytest

from support.files import TABLES, assert_fault, csv_folder, edited, faults
from tspmp_core import read_instance

TASKS = TABLES["tasks"]
NO_TEAMS = "Members,Factor\n"


@pytest.mark.parametrize(
    ("tables", "parts"),
    [
        ({"tasks": edited(TASKS, "After", "Waits on")}, ["cell D1", "'Waits on'", "'After'"]),
        ({"tasks": edited(TASKS, "After", "Successors")}, ["cell D1", "must end first"]),
        ({"tasks": edited(TASKS, "Skills", "Tech")}, ["cell C1", "'Tech'", "'Skills'"]),
        ({"tasks": "ID,Task,Work,Wait\n1,plan,2,\n2,build,3,1\n"}, ["cell D1", "'After'"]),
        ({"teams": "Members,Factor,Scope\nana,2,build\n"}, ["teams.csv", "cell C1", "'Tasks'"]),
    ],
)
def test_a_list_under_an_unknown_heading_is_not_dropped(tmp_path, tables, parts):
    assert_fault(faults(read_instance, csv_folder(tmp_path, **tables)), *parts)


@pytest.mark.parametrize(
    "tasks",
    [
        "ID,Task,Work,Priority\n1,plan,2,2\n2,build,3,1\n",
        "Task,Work,Label\nplan,2,plan\nbuild,3,\n",
        "Task,Work,Notes\nplan,2,\nbuild,3,see plan\n",
        "Task,Work,After,Parent\nplan,2,,\nbuild,3,,plan\n",
    ],
)
def test_other_spare_columns_are_only_mentioned(tmp_path, notices, tasks):
    instance = read_instance(csv_folder(tmp_path, tasks=tasks, teams=NO_TEAMS))
    assert [task.after for task in instance.tasks] == [(), ()]
    assert_fault(notices, "ignored columns")


@pytest.mark.parametrize(
    ("workload", "salary", "notice"),
    [
        ("Effort (days)", "Annual salary", "per year and workloads in days"),
        ("person_months", "Hourly rate", "per hour and workloads in months"),
        ("Effort (h)", "Rate (€/hour)", None),
        ("Effort", "Annual salary", None),
    ],
)
def test_different_periods_are_mentioned(tmp_path, notices, workload, salary, notice):
    tables = {"tasks": f"Task,{workload}\nplan,2\n", "employees": f"Name,{salary}\nana,50\n"}
    instance = read_instance(csv_folder(tmp_path, teams=NO_TEAMS, **tables))
    assert (instance.tasks[0].workload, instance.employees[0].salary) == (2, 50)
    assert [notice in given for given in notices] == ([True] if notice else [])


def test_a_teams_number_is_not_taken_for_a_task(tmp_path):
    tables = {"tasks": "ID,Task,Work\n1,plan,2\n", "teams": "No,Members,Factor\n1,ana,2\n"}
    assert read_instance(csv_folder(tmp_path, **tables)).teams[0].tasks is None
