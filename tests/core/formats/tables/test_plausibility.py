import pytest

from support.files import TABLES, assert_fault, csv_folder, edited, faults
from tspmp_core import read_instance

TASKS = TABLES["tasks"]
NO_TEAMS = "Members,Factor\n"


@pytest.mark.parametrize(
    ("tables", "parts"),
    [
        ({"tasks": edited(TASKS, "After", "Waits on")}, ["cell D1", "--column 'after=Waits on'"]),
        ({"tasks": edited(TASKS, "After", "Holds up")}, ["cell D1", "must end first"]),
        ({"tasks": edited(TASKS, "Skills", "Tech")}, ["cell C1", "'Tech'", "'Skills'"]),
        ({"tasks": "ID,Task,Work,Wait\n1,plan,2,\n2,build,3,1\n"}, ["cell D1", "after=Wait"]),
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
        "Task,Work,Parent\nplan,2,Shop\nbuild,3,Shop\n",
        "ID,Task,Work,Blocks,Blocked\n1,plan,2,2,no\n2,build,3,1,yes\n",
        "Task,Work,Start Date,Start after\nplan,2,2030-01-02,1/2/30\nbuild,3,,\n",
    ],
)
def test_other_spare_columns_are_only_mentioned(tmp_path, notices, tasks):
    instance = read_instance(csv_folder(tmp_path, tasks=tasks, teams=NO_TEAMS))
    assert [task.after for task in instance.tasks] == [(), ()]
    assert_fault(notices, "ignored columns")


def test_a_teams_number_is_not_taken_for_a_task(tmp_path):
    tables = {"tasks": "ID,Task,Work\n1,plan,2\n", "teams": "No,Members,Factor\n1,ana,2\n"}
    assert read_instance(csv_folder(tmp_path, **tables)).teams[0].tasks is None
