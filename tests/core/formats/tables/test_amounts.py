"""Which column holds the work and the pay, their units, and the optional fields."""

import pytest

from support.files import assert_fault, faults
from support.tables import read, salaries

TASK = "Task,Work\ndig,2\n"


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Work in progress,Estimate", "1,8"),
        ("Work (actual),Work (planned)", "1,8"),
        ("Work % complete,Work done,Effort", "0,2,8"),
        ("Effort (points),Estimate (hours)", "1,8"),
        ("Effort,Estimate ($)", "8,1"),
        ("Work,Estimate", "dig a hole,8"),
        ("Effort,Estimate", "8,8"),
        ("Remaining work,Original estimate", ",8"),
    ],
)
def test_the_better_heading_gives_the_workload(tmp_path, headings, cells):
    assert read(tmp_path, f"Task,{headings}\ndig,{cells}\n").tasks[0].workload == 8


@pytest.mark.parametrize(
    "headings",
    [
        "Cost,Day rate",
        "Cost,Rate",
        "Cost,Annual salary",
        "Total cost,Cost per hour",
        "Cost,Cost/hr",
        "Rate,Hourly rate",
        "Cost/Use,Std. Rate",
        "Rate (overtime),Rate",
        "Annual salary,Monthly salary",
    ],
)
def test_the_better_heading_gives_the_salary(tmp_path, headings):
    assert salaries(read(tmp_path, TASK, f"Name,{headings}\nMira,640,80\n")) == [80]


@pytest.mark.parametrize(
    ("heading", "cells", "amounts", "unit"),
    [
        ("Work", ["16 hrs", "1 hr", "2,5h", "0"], [16, 1, 2.5, 0], "hour"),
        ("Work", ["2 days", "1 wk", "1 day?", "3 person-days"], [2, 5, 1, 3], "day"),
        ("Work", ["1w 2d", "1h 30m", "30 mins", "1 mon"], [56, 1.5, 0.5, 160], "hour"),
        ("Effort (days)", ["4h", "2"], [0.5, 2], "day"),
        ("Effort (days)", ["4", "2"], [4, 2], "day"),
    ],
)
def test_units_of_work(tmp_path, heading, cells, amounts, unit):
    rows = "".join(f"t{number};{cell}\n" for number, cell in enumerate(cells))
    instance = read(tmp_path, f"Task;{heading}\n{rows}")
    assert ([task.workload for task in instance.tasks], instance.time_unit) == (amounts, unit)
    assert instance.settings.overwork == "wait"


@pytest.mark.parametrize(
    ("work", "pay", "cells", "paid", "converted"),
    [
        ("Effort (h)", "Rate", ["$50.00/hr", "400 USD per day", "$0/h"], [50, 50, 0], False),
        ("Effort (days)", "Rate", ["50 €/h", "€2000 a week"], [400, 400], True),
        ("Effort (days)", "Annual salary", ["48000"], [200], True),
        ("person_months", "Hourly rate", ["50"], [8000], True),
        ("Effort (h)", "Rate (€/hour)", ["50"], [50], False),
        ("Effort", "Annual salary", ["50"], [50], False),
        ("Effort (months)", "Salary (40 hours)", ["50"], [50], False),
    ],
)
def test_salaries_are_per_unit_of_work(tmp_path, notices, work, pay, cells, paid, converted):
    rows = "".join(f"p{number},{cell}\n" for number, cell in enumerate(cells))
    assert salaries(read(tmp_path, f"Task,{work}\ndig,2\n", f"Name,{pay}\n{rows}")) == paid
    assert any("are converted" in notice for notice in notices) == converted


def test_the_unit_of_work_chooses_between_two_rates(tmp_path):
    people = "Name,Monthly salary,Hourly rate\nMira,6000,50\n"
    assert salaries(read(tmp_path, "Task,Effort (months)\ndig,2\n", people)) == [6000]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Availability", ["50%", "", "100%"]),
        ("FTE", ["0,5", "1", "1.0"]),
        ("Max. Units", ["50", "100", "-"]),
        ("Availability (%)", ["50", "", ""]),
        ("Availability", ["0.5 FTE", "1 FTE", ""]),
    ],
)
def test_availability(tmp_path, heading, cells):
    rows = "".join(f"p{number};1;{cell}\n" for number, cell in enumerate(cells))
    instance = read(tmp_path, TASK, f"Name;Pay;{heading}\n{rows}")
    assert [person.availability for person in instance.employees] == [0.5, 1, 1]


def test_an_availability_in_words_or_dates_is_ignored(tmp_path, notices):
    read(tmp_path, TASK, "Name,Pay,Availability\nMira,1,Mon-Thu\nOren,1,2030-01-02\n")
    assert_fault(notices, "ignored columns: Availability")


def test_max_people_and_settings(tmp_path):
    settings = "Setting,Value\nTime unit,Days\nOverwork,wait\ndelay_cost,900\nbudget,\n"
    instance = read(tmp_path, "Task,Work,Max people\ndig,16h,2\npour,1d,\n", settings=settings)
    assert [(task.workload, task.max_people) for task in instance.tasks] == [(2, 2), (1, None)]
    assert instance.time_unit == "day"
    assert instance.settings.model_dump(exclude_unset=True) == {
        "overwork": "wait",
        "delay_cost": 900,
    }


def test_a_spreadsheets_own_settings_are_ignored(tmp_path, notices):
    instance = read(tmp_path, TASK, settings="Setting,Value\nCurrency,EUR\nBudget,5000\n")
    assert instance.settings is None
    assert_fault(notices, "ignored settings.csv")


@pytest.mark.parametrize(
    ("tables", "parts"),
    [
        ({"tasks": "Task,Effort,Estimate\ndig,2,3\n"}, ["C1", "both give the workload"]),
        ({"tasks": "Task,Work in progress\ndig,2\n"}, ["no column for workload"]),
        ({"tasks": "Task,Work\ndig,2 days\npour,3\n"}, ["B3", "has no unit"]),
        ({"tasks": "Task,Work\ndig,3m\n"}, ["B2", "'3m' is not a number"]),
        ({"tasks": "Task,Work\ndig,2 or 3 days\n"}, ["B2", "not a number"]),
        ({"tasks": "Task,Original estimate\ndig,7200\n"}, ["B1", "seconds"]),
        ({"tasks": "Task,Work,Max people\ndig,2,1.5\n"}, ["C2", "whole number"]),
        ({"tasks": "Task,Work,Max people\ndig,2,0\n"}, ["C2", "takes nobody"]),
        ({"employees": "Name,Salary,Hourly rate\nMira,6000,50\n"}, ["C1", "both give the salary"]),
        ({"employees": "Name,Day rate,Hourly rate\nMira,400,50\n"}, ["C1", "both give"]),
        ({"employees": "Name,Cost,Billing rate\nMira,640,80\n"}, ["C1", "both give"]),
        ({"employees": "Name,Compensation\nMira,6000\n"}, ["B1", "head it 'Salary'"]),
        ({"employees": "Name,Pay,Availability\nMira,1,32\n"}, ["C2", "not a share"]),
        ({"employees": "Name,Pay,Max units\nMira,1,300%\n"}, ["C2", "a row of their own"]),
        ({"settings": "Setting,Value\ntime_unit,year\n"}, ["settings.csv", "B2", "hour, day"]),
        ({"settings": "Setting,Value\noverwork,wait\nbudjet,1\n"}, ["B3", "'budget'"]),
    ],
)
def test_doubt_is_refused(tmp_path, tables, parts):
    assert_fault(faults(read, tmp_path, **({"tasks": TASK} | tables)), *parts)
