from pathlib import Path

import pytest

from support.files import assert_fault, faults
from support.project_files import FULL_MSPDI, gan, line_of, mspdi, node, record
from tspmp_core.formats.projects.reading import read_holidays


def holidays(text):
    return sorted(map(str, read_holidays(text.encode(), Path("shop"), range(2030, 2033))))


def exception(first, last, tag="Exception", **fields):
    period = record("TimePeriod", FromDate=f"{first}T00:00:00", ToDate=f"{last}T23:59:00")
    return record(tag, period, **{"DayWorking": 0} | fields)


def with_calendar(*parts):
    return mspdi([], [], [], node("Calendars", record("Calendar", *parts, UID=1)))


def test_ganttproject():
    events = [
        node("date", year=2031, month=5, date=1, type="WORKING_DAY"),
        node("date", year="", month=5, date=1, type="HOLIDAY"),
        node("date", year="", month=2, date=29, type="HOLIDAY"),
        node("date", year=2030, month=12, date=24),
        node("date", year=2030, month=6, date=2, type="NEUTRAL"),
        node("date", year=2008, month=1, date=1, type="HOLIDAY"),
    ]
    text = gan([], [], [], node("calendars", *events))
    assert holidays(text) == ["2030-05-01", "2030-12-24", "2032-02-29", "2032-05-01"]
    wrong = faults(holidays, text.replace('"29"', '"30"'))
    assert_fault(wrong, line_of(text, '"29"'), "date should be a day of its month")


def test_microsoft_project():
    exceptions = [
        exception("2029-12-30", "2030-01-02", Type=1),
        exception("2030-05-01", "2031-05-01", Type=2, Month=4, MonthDay=1),
        exception("2030-06-01", "2030-06-01", DayWorking=1),
        exception("2020-01-01", "2020-12-31", Type=6),
    ]
    expected = ["2030-01-01", "2030-01-02", "2030-05-01", "2031-05-01"]
    assert holidays(with_calendar(node("Exceptions", *exceptions))) == expected
    old = exception("2030-03-04", "2030-03-04", "WeekDay", DayType=0)
    assert holidays(with_calendar(node("WeekDays", old))) == ["2030-03-04"]
    assert holidays(mspdi([])) == []


def test_leave_is_no_holiday():
    assert holidays(FULL_MSPDI) == ["2030-01-01"]


@pytest.mark.parametrize(
    ("fields", "days"),
    [
        ({"Type": 3, "Month": 10, "MonthItem": 7, "MonthPosition": 3}, ["11-28"]),  # 4th Thursday
        ({"Type": 5, "MonthItem": 1, "MonthPosition": 4}, ["11-29", "12-31"]),  # The last weekday
        ({"Type": 4, "MonthDay": 15}, ["11-15", "12-15"]),
        ({"Type": 6, "DaysOfWeek": 32, "Period": 4}, ["11-01", "11-29", "12-27"]),  # Fridays
        ({"Type": 7, "Period": 30}, ["11-01", "12-01", "12-31"]),
    ],
)
def test_recurrences(fields, days):
    text = with_calendar(node("Exceptions", exception("2030-11-01", "2030-12-31", **fields)))
    assert holidays(text) == [f"2030-{day}" for day in days]
