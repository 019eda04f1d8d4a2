"""Dates on working days, and plan files that keep them and the order of tasks."""

import json
import random
from datetime import date, datetime, timedelta

import openpyxl
import pytest

from support.files import assert_fault, edited, faults, save, workbook
from tspmp_core import (
    Employee,
    Instance,
    ModelSettings,
    Task,
    evaluate,
    explain,
    read_plan,
    write_plan,
)
from tspmp_core.formats.plans import read_holidays, settings_lost_in_csv
from tspmp_core.model.calendar import Calendar

MONDAY = Calendar(start="2027-01-04")
CALENDAR = Calendar(start="2027-01-02", holidays=["2027-01-06", "2027-01-11..2027-01-12"])
WAIT = ModelSettings(overwork="wait")
BACKLOG = Instance(
    employees=[Employee(name="Ana", salary=0), Employee(name="order", salary=0, availability=0.5)],
    tasks=[
        Task(name="a", workload=2),
        Task(name="b", workload=3),
        Task(name="c", workload=2, after=["b"]),
    ],
    time_unit="day",
)
SHARES = ((1, 1, 0), (0, 0, 0.5))
PLAN = explain(BACKLOG, SHARES, WAIT, ["b", "c", "a"])


def chain(workloads, unit="day"):
    tasks = [
        Task(name=f"t{j}", workload=w, after=[f"t{j - 1}"][:j]) for j, w in enumerate(workloads)
    ]
    instance = Instance(employees=[Employee(name="e", salary=1)], tasks=tasks, time_unit=unit)
    return explain(instance, [[1] * len(tasks)])


def days(plan):
    return [(task.start_date.day, task.end_date.day) for task in plan.schedule]


@pytest.mark.parametrize(
    ("workloads", "unit", "expected"),
    [
        ([5, 1], "day", [(4, 8), (11, 11)]),
        ([40, 0.5, 8], "hour", [(4, 8), (11, 11), (11, 12)]),
        ([1, 0.2], "week", [(4, 8), (11, 11)]),
        ([1, 0.05], "month", [(4, 29), (1, 1)]),
        ([0.1, 0.2, 0.7, 1], "day", [(4, 4), (4, 4), (4, 4), (5, 5)]),
        ([5 + 1e-12, 1 - 1e-9, 1], "day", [(4, 8), (11, 11), (12, 12)]),
        ([5.01, 1], "day", [(4, 11), (11, 12)]),
        ([0, 5, 0, 0, 0.5, 0], "day", [(4, 4), (4, 8), (8, 8), (8, 8), (11, 11), (11, 11)]),
    ],
)
def test_tasks_fill_working_days(workloads, unit, expected, notices):
    assert days(chain(workloads, unit).with_dates(MONDAY)) == expected
    assert not notices


def test_dates_agree_with_walking_through_the_days():
    rng = random.Random(0)
    for _ in range(30):
        start = date(2027, 12, 1) + timedelta(rng.randrange(100))
        holidays = {start + timedelta(rng.randrange(-5, 60)) for _ in range(15)}
        every = (start + timedelta(n) for n in range(200))
        hours = [
            day for day in every if day.weekday() < 5 and day not in holidays for _ in range(8)
        ]
        workloads = [rng.randint(1, 48) for _ in range(8)]
        plan = chain(workloads, "hour").with_dates(Calendar(start=start, holidays=holidays))
        for task in plan.schedule:
            assert (task.start_date, task.end_date) == (
                hours[int(task.start)],
                hours[int(task.end) - 1],
            )


def test_a_project_without_a_unit_counts_in_months_and_says_so(notices):
    assert days(chain([0.25], None).with_dates(MONDAY)) == [(4, 8)]
    assert_fault(notices, "months", "time_unit")


@pytest.mark.parametrize("workload", [110_000, 1e15])
def test_a_plan_too_long_for_the_calendar_is_refused(workload):
    assert_fault(faults(chain([workload], "month").with_dates, MONDAY), "9999", "time_unit")


@pytest.mark.parametrize(
    ("data", "parts"),
    [
        ({"start": "04/01/2027"}, ["start", "not a date", "YYYY-MM-DD"]),
        ({"start": "2027-02-30"}, ["not a date"]),
        ({"start": 20270104}, ["not a date"]),
        ({"start": "0027-01-04"}, ["before the year 1900"]),
        ({"holidays": "2027-01-06"}, ["should be a list"]),
        ({"holidays": ["2027-01-06", "2027-02-02..2027-02-01"]}, ["holidays #2", "ends before"]),
        ({"holidays": ["2027-01-06..9027-01-07"]}, ["limit of 10,000"]),
    ],
)
def test_a_wrong_calendar_in_a_plan_names_its_place(tmp_path, data, parts):
    plan = {"dedication": SHARES, "calendar": {"start": "2027-01-04"} | data}
    path = save(tmp_path / "p.json", json.dumps(plan))
    assert_fault(faults(read_plan, path, BACKLOG), "p.json, line 1", *parts)


@pytest.mark.parametrize(
    "text",
    [
        "Feast #1,2027-01-06\n2027-01-11..2027-01-12\n",
        "# Ours\n\n2027-01-06 Epiphany  # 1.5 days once\n2027-01-11 to 2027-01-12: 2nd trip\n",
        'Holiday 2027;Date\r\nEpiphany;2027-01-06\r\n"A; trip";2027-01-11 - 2027-01-12\r\n;\r\n',
    ],
)
def test_a_list_of_holidays_may_name_them(tmp_path, text):
    assert read_holidays(save(tmp_path / "h.csv", text), MONDAY.start) == set(CALENDAR.holidays)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("From,To\n2027-01-11,2027-01-15\n", ["line 2", "more than one"]),
        ("2027-01-11..15\n", ["line 1", "more than one"]),
        ("06/01/2027\n2027-01-11\n", ["line 1", "2027-01-06", "2027-06-01"]),
        ("Jan 6\n2027-01-11\n", ["line 1", "not a date"]),
        ("2027-01-11\nEaster\n", ["line 2", "not a date"]),
        ("2027-13-01\n", ["line 1", "not a date"]),
    ],
)
def test_a_holiday_is_never_skipped_or_guessed(tmp_path, text, parts):
    assert_fault(
        faults(read_holidays, save(tmp_path / "h.txt", text), MONDAY.start), "h.txt", *parts
    )


def test_holidays_that_have_all_passed_get_a_notice(tmp_path, notices):
    read_holidays(save(tmp_path / "h.txt", "2026-12-25\n"), MONDAY.start)
    assert_fault(notices, "no holidays from 2027-01-04 on")


def test_each_person_has_a_list():
    assert [task.task for task in PLAN.tasks_of("Ana")] == ["b", "a"]
    assert_fault(faults(PLAN.tasks_of, "Anna"), "Did you mean 'Ana'?")


def test_a_task_is_critical_if_it_holds_a_person_that_a_critical_one_needs():
    plan = explain(BACKLOG, ((1, 0, 1), (0, 0.5, 0)), WAIT)
    assert [task.critical for task in plan.schedule] == [False, True, True]
    plan = explain(BACKLOG, ((1 / 3, 0, 1), (0, 0.5, 0)), WAIT, ["a", "b", "c"])
    assert [task.critical for task in plan.schedule] == [True, True, True]


@pytest.mark.parametrize("name", ["p.json", "p.xlsx"])
def test_a_saved_plan_keeps_its_order_and_dates(tmp_path, name):
    dated = PLAN.with_dates(CALENDAR)
    write_plan(dated, tmp_path / name)
    assert explain(BACKLOG, read_plan(tmp_path / name, BACKLOG)) == dated
    assert days(dated) == [(8, 13), (4, 7), (8, 15)]


def test_csv_keeps_the_order_and_so_the_rule(tmp_path, notices):
    late = explain(BACKLOG, SHARES, WAIT, ["a", "b", "c"])
    for plan in (PLAN, late):
        write_plan(plan, tmp_path / "p.csv")
        assert explain(BACKLOG, read_plan(tmp_path / "p.csv", BACKLOG)) == plan
    assert (PLAN.score.duration, late.score.duration, notices) == (7, 9, [])
    write_plan(PLAN.with_dates(CALENDAR), tmp_path / "p.csv")
    assert_fault(notices, "cannot hold the dates")


FLIPPED = "Task;(Order);Ana;order\nc;2,5;;50%\na;7;1;\nb;2;1;\n"


def test_the_order_may_be_a_column_of_any_numbers(tmp_path):
    assert read_plan(save(tmp_path / "p.csv", FLIPPED), BACKLOG).order == ("b", "c", "a")


@pytest.mark.parametrize(
    ("new", "parts"), [("1", ["cell B2", "'c' stands before 'b'"]), ("", ["cell B2", "no number"])]
)
def test_a_wrong_order_names_its_cell(tmp_path, new, parts):
    path = save(tmp_path / "p.csv", edited(FLIPPED, "2,5", new))
    assert_fault(faults(read_plan, path, BACKLOG), *parts)


def changed_workbook(path, sheet, **cells):
    write_plan(PLAN.with_dates(CALENDAR), path)
    book = openpyxl.load_workbook(path)
    for cell, value in cells.items():
        book[sheet][cell] = value
    book.save(path)
    return path


def test_a_manager_can_change_the_order_and_the_holidays(tmp_path):
    path = changed_workbook(tmp_path / "p.xlsx", "Order", B7=0.5)
    assert evaluate(BACKLOG, read_plan(path, BACKLOG)).duration == 9
    changed_workbook(path, "Calendar", B5="2027-01-05", B6=None, A8="Trip", B8="2027-02-01")
    holidays = ["2027-01-11", "2027-01-12", "2027-02-01"]
    assert read_plan(path, BACKLOG).calendar == Calendar(start="2027-01-05", holidays=holidays)


@pytest.mark.parametrize(
    ("sheet", "cells", "parts"),
    [
        ("Order", {"A7": "z"}, ["cell A7", "unknown task 'z'"]),
        ("Order", {"A7": "b"}, ["cell A7", "twice"]),
        ("Order", {"A7": None, "B7": None}, ["lacks 'a'"]),
        ("Order", {"A4": "Job"}, ["header is missing"]),
        ("Calendar", {"B6": "6/1/27"}, ["cell B6", "not a date"]),
        ("Calendar", {"B5": None}, ["one row Start"]),
        ("Calendar", {"A4": "What"}, ["header is missing"]),
    ],
)
def test_a_wrong_change_names_its_sheet(tmp_path, sheet, cells, parts):
    path = changed_workbook(tmp_path / "p.xlsx", sheet, **cells)
    assert_fault(faults(read_plan, path, BACKLOG), f"sheet {sheet}", *parts)


def test_a_user_s_own_sheets_of_those_names_are_left_alone(tmp_path):
    sheets = {"Plan": SHARES, "Order": [["Laptops", 3]], "Calendar": [["Party", "June"]]}
    saved = read_plan(workbook(tmp_path / "p.xlsx", sheets), BACKLOG)
    assert (saved, saved.order, saved.calendar) == (SHARES, None, None)


def test_the_workbook_has_real_dates_each_person_s_list_and_no_empty_costs(tmp_path):
    write_plan(PLAN.with_dates(CALENDAR), tmp_path / "p.xlsx")
    rows = {
        sheet.title: list(sheet.values)[3:] for sheet in openpyxl.load_workbook(tmp_path / "p.xlsx")
    }
    january = {day: datetime(2027, 1, day) for day in range(1, 20)}
    assert rows["Summary"][1][2:5] == (january[4], january[15], 7)
    assert rows["Schedule"][1][:5] == ("b", january[4], january[7], 3, 4)
    assert [row[:5] for row in rows["By person"][1:]] == [
        ("Ana", "b", january[4], january[7], 1),
        ("Ana", "a", january[8], january[13], 1),
        ("order", "c", january[8], january[15], 0.5),
    ]
    assert rows["People"][2] == pytest.approx(("order", 1, 2, 0.5, 4 / 7))
    assert not any("Cost" in table[0] for table in rows.values())


@pytest.mark.parametrize(
    ("own", "given", "lost"),
    [
        ({"overwork": "wait", "budget": 5}, {}, {}),
        ({"overwork": "wait"}, {"overwork": "penalise"}, {"overwork": "penalise"}),
        ({"overwork": "normalise"}, {"overwork": "wait"}, {}),
        ({"delay_cost": 9}, {"duration_weight": 0.1}, {"duration_weight": 0.1}),
        ({}, {"duration_weight": 0.1}, {"duration_weight": 0.1}),
        ({}, {"delay_cost": 9}, {"delay_cost": 9}),
    ],
)
def test_a_plan_keeps_its_score_against_the_project_s_settings(tmp_path, own, given, lost):
    project = Instance(**dict(BACKLOG) | {"settings": own})
    plan = explain(project, SHARES, ModelSettings(**given))
    for name in ("p.json", "p.xlsx", "p.csv"):
        write_plan(plan, tmp_path / name)
        saved = read_plan(tmp_path / name, project)
        settings = saved.settings_for(project, lost if name == "p.csv" else {})
        assert evaluate(project, saved, settings) == plan.score
    assert settings_lost_in_csv(plan) == lost
