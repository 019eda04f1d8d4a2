import re

import pytest

from support.files import assert_fault, edited, faults
from support.project_files import (
    FULL_MSPDI,
    assignment,
    column,
    hours,
    line_of,
    link,
    mspdi,
    node,
    read,
    record,
    resource,
    task,
    who_can,
)
from tspmp_core import Employee, Instance, ModelSettings, Task, explain, read_instance, write_plan
from tspmp_core.model.calendar import Calendar
from tspmp_core.model.time_units import HOURS


def test_a_plan_with_every_feature(tmp_path, notices):
    instance = read(tmp_path, FULL_MSPDI)
    assert instance.without_labels().tasks == (
        Task(name="Review", workload=1.5, skills=["Testers"], max_people=1, start=0),
        Task(
            name="Code", workload=9, skills=["Developer", "Testers"], after=["Review"],
            min_people=2, min_duration=6, not_before="2030-01-14",
        ),
        Task(name="Launch", workload=0, max_people=1),
        Task(name="Manual", workload=4, max_people=1),
    )  # fmt: skip
    assert instance.calendar == Calendar(start="2030-01-21", holidays=["2030-01-01"])
    assert instance.employees == (
        Employee(name="Ana", salary=400, skills=["Developer"], availability=0.8),
        Employee(name="Testers 1", salary=320, skills=["Testers"]),
        Employee(name="Testers 2", salary=320, skills=["Testers"], availability=0.5),
    )
    assert (instance.time_unit, instance.settings.overwork) == ("day", "wait")
    assert notices[1].splitlines()[1:] == [
        "  Port: it is left out, as it is inactive",
        "  Manual: it has no duration, so its dates give 4 days",
        "  Testers: the capacity of 150% became 2 people",
        "  Paper: it is left out, being a material",
    ]


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: re.sub(' xmlns="[^"]*"', "", text),
        lambda text: text.replace('/project"', '/project/2007"'),
        lambda text: re.sub("<(/?)(?=[A-Z])", r"<\1ms:", text).replace("xmlns", "xmlns:ms"),
        lambda text: text.replace("\n", ""),
        lambda text: re.sub(r">([^<\n]+)</", r">\n  \1\n</", text),
        lambda text: text.replace("<Summary>1", "<Summary>true").replace("ive>0", "ive>False"),
    ],
)
def test_other_ways_to_write_the_same_xml(tmp_path, rewrite):
    assert rewrite(FULL_MSPDI) != FULL_MSPDI
    assert read(tmp_path, rewrite(FULL_MSPDI)).digest() == read(tmp_path, FULL_MSPDI).digest()


@pytest.mark.parametrize(
    ("fields", "days"),
    [
        ({"Duration": "PT12H0M0S"}, 2),
        ({"Duration": "PT1H29M60S"}, 0.25),
        ({"Duration": "PT1.5H"}, 0.25),
        ({"Duration": "P0Y0M2DT3H0M0S"}, 2.5),
        ({"Duration": "P1M1W"}, 25),
        ({"Duration": "PT48H0M0S", "DurationFormat": 8}, 2),
        ({"Duration": "PT48H0M0S", "DurationFormat": 39}, 8),
        ({"Duration": None, "ManualDuration": "PT6H0M0S"}, 1),
        ({"Duration": "PT6H0M0S", "Milestone": 1}, 1),
        ({"Duration": None, "Start": "2030-01-04", "Finish": "2030-01-15"}, 8),
        ({"Duration": None, "Start": "2030-01-04T17:00", "Finish": "2030-01-09T08:00:00Z"}, 2),
        ({"Duration": None, "ActualStart": "2030-01-07", "ActualFinish": "2030-01-08"}, 2),
        ({"Duration": hours(0), "Start": "2030-01-07T09:00", "Finish": "2030-01-07T09:00"}, 0),
        ({"Duration": None}, 0),
    ],
)
def test_durations_in_days_of_six_hours(tmp_path, notices, fields, days):
    text = mspdi([task(1, "a", PercentComplete=0, **fields)], MinutesPerDay=360)
    assert read(tmp_path, text).tasks[0].workload == days
    has_days = fields["Duration"] in ("P0Y0M2DT3H0M0S", "P1M1W")
    assert any("a working day, not 24 hours" in notice for notice in notices) == has_days


@pytest.mark.parametrize(
    ("fields", "assigned", "workload", "most"),
    [
        ({}, [(-65535, 1, 16)], 2, 1),
        ({"work": 16}, [], 2, 1),
        ({"work": 40}, [], 5, None),
        ({"work": 40}, [(1, 1, 16), (2, 1, 24)], 5, None),
        ({"work": 40, "EffortDriven": 1}, [(1, 1, 40)], 5, None),
        ({"work": 40, "EffortDriven": 0}, [(1, 1, 16), (2, 1, 24)], 5, 2),
        ({"work": 40, "EffortDriven": 1, "Type": 1}, [(1, 1, 40)], 5, 1),
        ({}, [(1, 1, 16), (2, 1, 8)], 3, None),
        ({}, [(1, 1, None), (2, 0.5, None)], 3, 2),
        ({}, [(1, 1, 16), (2, 0.25, 16)], 2.5, 2),  # As GanttProject exports it.
        ({}, [(2, 2, None), (3, 500, 500)], 4, 2),
    ],
)
def test_effort(tmp_path, fields, assigned, workload, most):
    resources = [resource(1, "Ana"), resource(2, "Crew", MaxUnits=2), resource(3, "Sand", Type=0)]
    text = mspdi([task(1, "a", 16, **fields)], resources, [assignment(1, *a) for a in assigned])
    (only,) = read(tmp_path, text).tasks
    assert (only.workload, only.max_people) == (workload, most)


@pytest.mark.parametrize(
    ("fields", "left"),
    [
        ({"PercentComplete": 25}, 7.5),
        ({"PercentComplete": 25, "PercentWorkComplete": 50}, 5),
        ({"PercentComplete": 33, "RemainingWork": hours(52)}, 6.5),
        ({"ActualWork": hours(8)}, 9),
        ({"PercentComplete": 25, "RemainingWork": hours(80)}, 7.5),
        ({"PercentComplete": 0, "RemainingWork": hours(0)}, 10),
        ({"PercentComplete": 0, "ActualFinish": "2030-01-07T17:00:00"}, 10),
        ({"work": 0, "PercentComplete": 33, "RemainingDuration": hours(20)}, 2.5),
        ({"PercentComplete": 100, "RemainingWork": hours(80)}, None),
        ({"PercentComplete": 90, "PercentWorkComplete": 100}, None),
        ({"ActualFinish": "2030-01-07T17:00:00"}, None),
    ],
)
def test_progress(tmp_path, fields, left):
    text = mspdi([task(1, "a", 32, **{"work": 80} | fields), task(2, "b")])
    assert column(read(tmp_path, text).tasks, "workload").get("a") == left


@pytest.mark.parametrize(
    ("fields", "kind", "lag"),
    [
        ({"type": 0}, "FF", 0),
        ({"type": 2}, "SF", 0),
        ({"type": 3}, "SS", 0),
        ({"type": None, "LinkLag": -2400}, "FS", -0.5),
        ({"LinkLag": 7 * 14400, "LagFormat": 8}, "FS", 5),
        ({"LinkLag": 50, "LagFormat": 19}, "FS", 0.5),
    ],
)
def test_links_use_the_uid(tmp_path, fields, kind, lag):
    tasks = [task(2, "a", ID=1), task(3, "b", 8, link(2, **fields), ID=2)]
    (found,) = read(tmp_path, mspdi(tasks)).tasks[1].all_links
    assert (found.task, found.type, found.lag) == ("a", kind, pytest.approx(lag))


PHASE = task(1, "phase", 16, Summary=1, OutlineNumber=1)
PART = task(2, "part", level=2, OutlineNumber=1.1)
LAST = task(3, "last", 8, link(1), OutlineNumber=2)


@pytest.mark.parametrize(
    "tasks",
    [
        [PHASE, PART, LAST],
        [LAST, PART, PHASE],
        [PHASE.replace("<ID>1", "<ID>9"), PART, LAST],
        [re.sub("<Summary>.*", "", PHASE), PART, LAST],
        [re.sub("<OutlineLevel>.*", "", one) for one in (PHASE, PART, LAST)],
        [task(0, None, 24, level=0), PHASE, PART, LAST],
        [task(0, "all", 24, level=None, Summary=1), PHASE, PART, LAST],
        [PHASE, record("Task", UID=8, ID=2, IsNull=1), record("Task", UID=9), PART, LAST],
        [PHASE, PART, LAST, task(4, "empty phase", Summary=1)],
        [PHASE, PART, LAST, task(4, "ghost", ExternalTask=1)],
        [PHASE, PART, LAST, task(4, "off", Active=0), task(5, "below", level=2)],
    ],
)
def test_the_outline(tmp_path, tasks):
    assert column(read(tmp_path, mspdi(tasks)).tasks, "after") == {"part": (), "last": ("part",)}


def test_a_task_may_have_the_uid_0(tmp_path):
    tasks = [task(0, "a", level=0), task(1, "b", 8, link(0), level=0)]
    assert column(read(tmp_path, mspdi(tasks)).tasks, "after") == {"a": (), "b": ("a",)}


@pytest.mark.parametrize("shown_per", range(1, 8))
def test_a_rate_is_per_hour_however_it_is_shown(tmp_path, shown_per):
    ana = resource(1, "Ana", StandardRate=40, StandardRateFormat=shown_per)
    assert (
        read(tmp_path, mspdi([task(1, "a")], [ana], MinutesPerDay=450)).employees[0].salary == 300
    )


def test_who_counts_as_a_person(tmp_path, notices):
    half = record("AvailabilityPeriod", AvailableFrom="2030-03-01T00:00:00", AvailableUnits=0.5)
    rates = node("Rates", *(record("Rate", RateTable=n, StandardRate=10 + n) for n in (1, 0)))
    resources = [
        resource(0, "Nicht zugeordnet"),
        resource(1, "Ana", node("AvailabilityPeriods", half), rates, MaxUnits=0, CostPerUse=500),
        resource(2, "Ben", MaxUnits=0, Type=None, AvailableFrom="1984-01-01T00:00:00"),
        resource(3, None),
        resource(4, None),
        resource(5, "gone", IsNull=1),
        resource(6, "Travel", Type=1, IsCostResource=1),
        resource(7, "Cy", IsInactive=1),
    ]
    assigned = [assignment(1, uid) for uid in (4, 6, 7)]
    instance = read(tmp_path, mspdi([task(1, "a")], resources, assigned))
    assert column(instance.employees, "availability") == {"Ana": 0.5, "Ben": 1, "Resource 4": 1}
    assert instance.employees[0].salary == 80
    assert who_can(instance) == {"a": [{"Resource 4"}]}
    assert notices[1].splitlines()[1:] == [
        "  Ana: only the standard rate is used; the cost per use is not counted; "
        "leave and availability count only with --start",
        "  Ben: the capacity of 0% became one person at full time",
        "  Travel: it is left out, being a cost",
        "  Cy: it is left out, being inactive",
    ]


def test_a_custom_field_of_skills(tmp_path):
    fields = [
        record("ExtendedAttribute", FieldID=n, Alias="Skills") for n in (188743731, 205520904)
    ]
    needs, has = (
        record("ExtendedAttribute", FieldID=n, Value="SQL") for n in (188743731, 205520904)
    )
    resources = [resource(1, "Ana"), resource(2, "Ben", has)]
    text = mspdi([task(1, "a", 8, needs)], resources, [], node("ExtendedAttributes", *fields))
    assert who_can(read(tmp_path, text)) == {"a": [{"Ben"}]}


def test_only_calendars_that_differ_are_listed(tmp_path, notices):
    def calendar(uid, until, base=-1, *more):
        times = node("WorkingTimes", record("WorkingTime", FromTime="08:00:00", ToTime=until))
        saturday = record("WeekDay", times, DayType=7, DayWorking=1)
        return record("Calendar", node("WeekDays", saturday, *more), UID=uid, BaseCalendarUID=base)

    period = record("TimePeriod", FromDate="2030-05-02T00:00:00", ToDate="2030-05-02T23:59:00")
    calendars = [
        calendar(1, "16:00:00"),
        calendar(2, "16:00:00", 1),
        calendar(3, "12:00:00"),
        record("Calendar", UID=4, BaseCalendarUID=3),
        calendar(5, "16:00:00", 1, record("WeekDay", period, DayType=0, DayWorking=0)),
    ]
    people = [resource(n, name, CalendarUID=n) for n, name in {2: "Ana", 4: "Ben", 5: "Cy"}.items()]
    tasks = [task(1, "a", CalendarUID=3), task(2, "b", CalendarUID=-1)]
    read(tmp_path, mspdi(tasks, people, [], node("Calendars", *calendars), CalendarUID=1))
    assert notices[1].splitlines()[1:] == [
        "  a: its own calendar is ignored",
        "  Ben: working times that differ from the project's are ignored",
        "  Cy: leave and availability count only with --start",
    ]


def test_the_rest_that_cannot_be_expressed(tmp_path, notices):
    inner = record("Project", node("Tasks", task(1, "inner")))
    tasks = [
        task(1, "a", 8, link(-1, CrossProject=1), Deadline="2030-03-01T17:00:00", FixedCost=900),
        task(2, "b", 80, inner, Summary=1, ConstraintType=1),
    ]
    assert column(read(tmp_path, mspdi(tasks)).tasks, "workload") == {"a": 1, "b": 10}
    lines = notices[1].splitlines()
    assert_fault(
        lines, "a: ", "outside this file is dropped", "'deadline' counts only", "fixed cost"
    )
    assert_fault(lines, "b: ", "subproject", "'as late as possible' is ignored")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("PT72H0M0S", "72", "Work should be a duration such as PT16H0M0S, not '72'"),
        ("PT72H0M0S", "-PT72H0M0S", "Work should be a duration"),
        ("PT72H0M0S", "PT", "Work should be a duration"),
        (">480<", ">1e-320<", "MinutesPerDay should be from 1 to 1440"),
        (">0.8<", ">80%<", "MaxUnits should be a number"),
        ("<Type>3", "<Type>SS", "Type should be 0, 1, 2 or 3"),
        ("2030-01-24T17", "2030-13-24T17", "Finish should be a date"),
    ],
)
def test_a_wrong_value_is_refused_with_its_line(tmp_path, old, new, cause):
    (message,) = faults(read, tmp_path, edited(FULL_MSPDI, old, new))
    assert_fault([message], "shop.xml", line_of(FULL_MSPDI, old), cause)


@pytest.mark.parametrize("unit", HOURS)
def test_a_plan_that_we_wrote_reads_back_as_its_project(tmp_path, unit):
    project = Instance(
        employees=[
            Employee(name="Zoë <&>", salary=410.5),
            Employee(name="Bo", salary=320, availability=0.5),
            Employee(name="Idle", salary=0),
        ],
        tasks=[
            Task(name="go", workload=0),
            Task(name="a", workload=5, after=["go"]),
            Task(name="b", workload=1.7),
            Task(name="c", workload=3, after=["a", "b"]),
        ],
        time_unit=unit,
        settings=ModelSettings(overwork="wait"),
    )
    plan = explain(project, [[1, 1, 0.7, 1], [0, 0, 0, 0.5], [0, 0, 0, 0]])
    write_plan(plan.with_dates(Calendar(start="2030-01-07")), tmp_path / "plan.xml")
    again, days = read_instance(tmp_path / "plan.xml"), HOURS[unit] / HOURS["day"]
    assert column(again.tasks, "after") == column(project.tasks, "after")
    assert column(again.employees, "availability") == column(project.employees, "availability")
    assert [e.salary * days for e in again.employees] == pytest.approx([410.5, 320, 0])
    minute = 1 / 480
    workloads = pytest.approx([one.workload * days for one in project.tasks], abs=2 * minute)
    assert [one.workload for one in again.tasks] == workloads
    assert who_can(again)["c"] == [{"Zoë <&>", "Bo"}]
