"""The rules of the calendar in a project's files, and in the plans that are handed out."""

import re
from datetime import date

import icalendar
import openpyxl
import pytest

from support.files import assert_fault, csv_folder, faults
from support.shop import DATES, SHOP, shop_plan
from tspmp_core import Absence, read_earlier_plan, read_instance, write_instance, write_plan

CALENDAR = "Setting,Value\ntime_unit,day\nstart,2027-03-01\n"


def read(folder, tasks="Task,Work\na,1\n", employees="Name,Salary\nMira,1\n"):
    tables = {"tasks": tasks, "employees": employees, "settings": CALENDAR, "teams": None}
    return read_instance(csv_folder(folder, **tables))


def test_the_plan_has_the_dates_that_were_worked_out_by_hand():
    plan = shop_plan()
    assert {t.task: (str(t.start_date), str(t.end_date)) for t in plan.schedule} == DATES
    assert plan.score.feasible


@pytest.mark.parametrize("name", ["shop.toml", "shop.json", "shop.xlsx", "shop"])
def test_each_format_keeps_every_rule(tmp_path, name):
    write_instance(shop := read_instance(SHOP), tmp_path / name)
    assert read_instance(tmp_path / name) == shop


@pytest.mark.parametrize(
    "typed",
    ["2027-03-25", "25.03.2027", "25/03/2027", "3/25/2027", "25 Mar 2027", "March 25, 2027"],
)
def test_dates_as_people_type_them(tmp_path, typed):
    instance = read(tmp_path, f'Task,Work,Due date\na,1,"{typed}"\n')
    assert instance.tasks[0].due == date(2027, 3, 25)
    assert instance.settings.overwork == "wait"


def test_one_clear_date_settles_the_order_of_day_and_month(tmp_path):
    tasks = "Task,Work,Due\na,1,04/05/2027\n"
    assert_fault(faults(read, tmp_path, tasks), "C2", "2027-05-04", "2027-04-05")
    assert read(tmp_path, tasks + "b,1,25/05/2027\n").tasks[0].due == date(2027, 5, 4)


def test_leave_in_one_cell(tmp_path):
    people = "Name,Salary,Vacation\nMira,1,2027-03-08 to 2027-03-12; 2027-04-01\n"
    assert read(tmp_path, employees=people).employees[0].away == tuple(
        Absence.model_validate({"from": since, "to": until})
        for since, until in [("2027-03-08", "2027-03-12"), ("2027-04-01", "2027-04-01")]
    )
    days = "Name,Salary,Vacation\nMira,1,25\n"
    assert_fault(faults(read, tmp_path, employees=days), "C2", "does not say when")


def test_min_in_a_heading_is_not_minutes(tmp_path):
    assert read(tmp_path, "Task,Work,Min duration\na,1,5\n").tasks[0].min_duration == 5


def test_the_page_is_whole_and_keeps_text_as_text(tmp_path):
    write_plan(shop_plan(), tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    for part in ("<b>Thu 2027-02-11</b>", "SHOP-2 API", "Server/Pay", "&lt;approval&gt;"):
        assert part in page
    assert not re.search(r"<approval|<script|https?:", page)


def test_the_calendar_file_has_an_event_for_each_task(tmp_path):
    write_plan(shop_plan(), tmp_path / "plan.ics")
    events = icalendar.Calendar.from_ical((tmp_path / "plan.ics").read_bytes()).walk("VEVENT")
    spans = {str(one["SUMMARY"]): (str(one["DTSTART"].dt), str(one["DTEND"].dt)) for one in events}
    # An event ends before its DTEND.
    assert spans["SHOP-4 Payment; cards (Ben)"] == ("2027-01-13", "2027-01-27")
    assert spans["Launch"] == ("2027-02-11", "2027-02-12")
    assert len({one["UID"] for one in events}) == len(events)


def test_the_workbook_has_the_labels_the_due_dates_and_one_measure_of_load(tmp_path):
    write_plan(plan := shop_plan(), tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    rows = {sheet.title: list(sheet.values)[4:] for sheet in book}
    assert rows["Schedule"][1][:3] == ("API", "SHOP-2", "Server/API")
    assert rows["Due dates"] == [("Launch", "Fri 2027-02-19", "Thu 2027-02-11", "6 days")]
    assert rows["People"][0][3] == pytest.approx(plan.busy(0)) == 18 / 23


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx"])
def test_a_saved_plan_gives_its_crews_and_times_to_the_next(tmp_path, name):
    write_plan(plan := shop_plan(), tmp_path / name)
    earlier = read_earlier_plan(tmp_path / name, plan.instance)
    assert earlier.crews["Workshop"] == {"Ben": 1, "Dev, Jr": 1}
    assert earlier.calendar == plan.calendar
    ends = {task: one.end for task, one in earlier.schedule.items()}
    assert ends == pytest.approx({one.task: one.end for one in plan.schedule}, abs=1 / 480)
