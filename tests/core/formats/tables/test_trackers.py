"""Invented task lists: each gives its right result, or an error whose advice leads there."""

import re
import shlex
from pathlib import Path

import pytest

from support.files import assert_fault, csv_folder, faults, save, workbook
from support.tables import work
from tspmp_core import Calendar, check_file, read_campaign, read_instance

TRACKERS = Path(__file__).parent / "trackers"
TEAM = TRACKERS / "team.csv"
RIGHT = {
    "azure-boards.csv": ([4, 8], 0),
    "clickup.csv": ([4], 0),
    "github-projects.tsv": ([8], 0),
    "jira-custom-effort.csv": ([80, 1], 0),
    "jira-custom-id.csv": ([80, 1], 1),
    "jira-custom-name.csv": ([80, 1], 1),
    "jira-custom-resolution.csv": ([80, 1], 0),
    "jira-long-summary.csv": ([8, 4], 0),
    "jira-nothing-remains.csv": ([1], 0),
    "jira-reopened.csv": ([8, 4], 0),
    "jira-story-and-subtask.csv": ([40, 2, 4], 0),
    "jira-story-done-subtask.csv": ([40, 4], 1),
    "jira-total-in-name.csv": ([4, 4, 8, 2], 0),
    "jira-total-refused.csv": ([4, 4, 6, 2], 0),
    "jira-without-key.csv": ([4], 0),
    "linear-done.csv": ([3], 0),
    "omniplan.csv": ([2.5, 0], 1),
    "openproject.csv": ([8], 0),
    "plain-progress.csv": ([2], 0),
    "redmine.csv": ([8, 4], 1),
}
AFTER_ADVICE = {
    "clickup-after-advice.csv": ([4], 0),
    "jira-english-headings-local-status.csv": ([16], 0),
    "jira-spanish.csv": ([16, 4], 1),
    "jira-spanish-after-advice.csv": ([16, 4], 1),
    "jira-story-points.csv": ([5, 8], 0),
    "plain-unknown-links.csv": ([4, 6, 1], 2),
}
START = Calendar(start="2027-03-01")


def read(name, **choices):
    return read_instance(TRACKERS / name, people=TEAM, **choices)


def read_text(folder, text, **choices):
    return read(save(folder / "list.csv", text), **choices)


def sizes(instance):
    return [task.workload for task in instance.tasks], sum(len(t.after) for t in instance.tasks)


@pytest.mark.parametrize("name", RIGHT)
def test_it_is_read_as_it_stands_and_every_row_is_counted(name):
    assert sizes(read(name)) == RIGHT[name]
    rows = {}
    check_file(TRACKERS / name, people=TEAM, on_rows=rows.update)
    assert sum(rows.values()) == len((TRACKERS / name).read_text("utf-8").splitlines()) - 1
    assert rows["tasks"] == len(RIGHT[name][0])


@pytest.mark.parametrize("name", AFTER_ADVICE)
def test_the_first_advice_of_each_error_leads_to_the_right_result(name):
    columns, done, rounds = {}, None, 0
    while problems := check_file(TRACKERS / name, people=TEAM, columns=columns, done=done).problems:
        assert (rounds := rounds + 1) <= 2, problems
        for remedy in (problem.remedy for problem in problems):
            done = ["Finalizada"] if "--done" in remedy else done
            offer = re.search(r"(?:--column (?:'.*?'|[^\s.]+) ?)+|$", remedy)[0]
            columns |= dict(word.split("=") for word in shlex.split(offer)[1::2])
    assert rounds
    assert sizes(read(name, columns=columns, done=done)) == AFTER_ADVICE[name]


@pytest.mark.parametrize(
    ("name", "named", "workloads"),
    [
        ("jira-total-unestimated.csv", "2 rows: Show the total", [4, 2, 2]),
        ("unestimated-dropped.csv", "2 rows: Rotate", [2, 3, 2, 5]),
        ("jira-story-part-estimated.csv", "1 row: Refund e-mail", [40, 2, 8]),
    ],
)
def test_rows_without_an_estimate_give_one_error(name, named, workloads):
    (message,) = faults(read, name)
    assert_fault([message], named, "--default-workload")
    assert sizes(read(name, default_workload=2))[0] == workloads


def test_a_list_of_names_alone_takes_its_unit_from_the_default(tmp_path):
    instance = read_text(tmp_path, "Title\nPlan\nBuild\n", default_workload="2d")
    assert (sizes(instance)[0], instance.time_unit) == ([2, 2], "day")


def test_a_row_in_one_cell_is_refused():
    assert_fault(faults(read, "row-in-one-cell.csv"), "row 3")


def test_a_story_s_links_hold_for_its_subtasks(tmp_path):
    text = (
        "Summary,Issue key,Original estimate,Parent,Inward issue link (Blocks)\n"
        "first,A-1,3600,,\nstory,A-2,3600,,A-1\nsub,A-3,3600,A-2,\nlast,A-4,3600,,A-2\n"
    )
    assert work(read_text(tmp_path, text)) == {
        "first": (1,), "story": (1, "first"), "sub": (1, "first"), "last": (1, "story", "sub"),
    }  # fmt: skip


def test_done_replaces_the_known_statuses_and_others_are_named(tmp_path, notices):
    text = "Task,Work,Status\na,1,Shipped\nb,1,Resolved\nc,1,To Do\n"
    assert read_text(tmp_path, text).task_names == ("a", "c")
    assert_fault(notices, "taken as open", "Shipped", "--done Resolved --done STATUS")
    assert read_text(tmp_path, text, done=["shipped"]).task_names == ("b", "c")


@pytest.mark.parametrize(
    ("heading", "cells", "field"),
    [
        ("Lane", ("Done", "To do"), "status"),
        ("Stand", ("0%", "50%"), "progress"),
        ("Needed by", ("2027-04-01", ""), "due"),
    ],
)
def test_a_column_that_would_change_the_plan_is_never_dropped(tmp_path, heading, cells, field):
    text = f"Task,Work (days),{heading}\na,2,{cells[0]}\nb,2,{cells[1]}\n"
    assert_fault(faults(read_text, tmp_path, text), f"{field}={heading}", f"ignore={heading}")
    used, ignored = (
        read_text(tmp_path, text, columns={key: heading}, calendar=START)
        for key in (field, "ignore")
    )
    assert sizes(ignored)[0] == [2, 2]
    assert used.tasks != ignored.tasks


def test_dates_without_a_start_give_one_error(tmp_path):
    text = "Task,Work (days),Due\na,2,2027-04-01\nb,2,2027-04-02\n"
    (message,) = faults(read_text, tmp_path, text)
    assert_fault([message], "--start", "--column ignore=Due")


def test_a_total_with_an_id_is_neither_skipped_nor_planned(tmp_path):
    text = "ID,Task,Work\n1,a,2\n2,b,3\n3,Total,5\n"
    assert_fault(faults(read_text, tmp_path, text), "C4", "has an ID")


@pytest.mark.parametrize(
    ("columns", "parts"),
    [
        ({"worklod": "Work"}, ["Did you mean 'workload'"]),
        ({"workload": "Wrok"}, ["has that column", "'Work'"]),
        ({"workload (pts)": "Work"}, ["no unit of time"]),
    ],
)
def test_a_wrong_option_is_refused(tmp_path, columns, parts):
    assert_fault(faults(lambda: read_text(tmp_path, "Task,Work\na,1\n", columns=columns)), *parts)


def test_an_export_of_all_fields(tmp_path):
    empty = "," * 1500
    custom = "".join(f",Custom field ({number})" for number in range(1500))
    rows = "".join(f"t{n},A-{n},3600{empty},{f'A-{n - 1}' * bool(n)}\n" for n in range(400))
    text = f"Summary,Issue key,Original estimate{custom},Inward issue link (Blocks)\n{rows}"
    assert sizes(read_text(tmp_path, text)) == ([1] * 400, 399)


def test_a_unit_in_a_heading_counts(tmp_path, notices):
    instance = read_instance(TRACKERS / "plain-days")
    assert (instance.time_unit, instance.settings.overwork) == ("day", "wait")
    assert read_instance(csv_folder(tmp_path), calendar=START).settings is None
    assert_fault(notices, "--overwork wait")


def test_sheets_of_holidays_and_leave(tmp_path):
    sheets = {
        "Tasks": [["Task", "Work (days)"], ["a", 1]],
        "Staff": [["Name"], ["Mira"]],
        "Holidays": [["Date", "Name"], ["2027-03-26", "Good Friday"]],
        "Leave": [["Who", "From", "To"], ["Mira", "2027-03-02", "2027-03-04"]],
    }
    instance = read_instance(
        workbook(tmp_path / "a.xlsx", sheets), calendar=lambda own: own or START
    )
    assert instance.calendar == Calendar(start=START.start, holidays=["2027-03-26"])
    assert str(instance.employees[0].away[0].to) == "2027-03-04"
    sheets["Leave"].append(["Mria", "2027-03-09"])
    assert_fault(faults(read_instance, workbook(tmp_path / "a.xlsx", sheets)), "A3", "names none")


def test_a_campaign_takes_the_same_options(tmp_path):
    text = f"""configurations = [{{ name = "c" }}]
seeds = 1
[[instances]]
file = '{TRACKERS / "jira-story-points.csv"}'
people = '{TEAM}'
columns = {{ "workload (days)" = "Custom field (Story point estimate)" }}
done = ["Done"]
start = 2027-03-01
"""
    (instance,) = read_campaign(save(tmp_path / "c.toml", text)).instances
    assert (sizes(instance)[0], instance.time_unit, instance.calendar) == ([5, 8], "day", START)
    wrong = save(tmp_path / "c.toml", text.replace("done =", "dome ="))
    assert_fault(faults(read_campaign, wrong), "line 7", "Did you mean 'done'")
