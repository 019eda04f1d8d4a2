"""A plan from a project tool keeps its meaning."""

import json
import random
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
from typer.testing import CliRunner

from support.command import ROOT
from support.files import assert_fault, save
from support.project_files import hours, link, mspdi, node, read, record, resource, task
from support.tools import require
from tspmp_cli.main import app
from tspmp_core import Calendar, explain, read_instance, solve

DRAWN = Path(__file__).parent / "drawn"
MONDAY = Calendar(start="2027-03-01")
RIGHT = {
    "dates-only.gan": ("Launch", "03-29", "03-29", {}),
    "linked-but-later.gan": ("Build", "04-05", "04-16", {"Otto": 1}),
    "lag-and-earliest.gan": ("Announce", "03-16", "03-16", {"Ines": 1}),
    "start-to-start.gan": ("Manual", "03-01", "03-12", {"Otto": 1}),
    "joint-meeting.gan": ("Joint review", "03-01", "03-02", {"Ines": 1, "Otto": 1}),
    "part-time-task.gan": ("Pilot watch", "03-01", "03-26", {"Ines": 0.1}),
    "uneven-work.xml": ("Payment service", "03-01", "03-12", {"Ines": 1, "Otto": 0.1}),
    "under-way-reassigned.gan": ("Parser", "03-01", "03-02", {"Ines": 1}),
    "priority.gan": ("Stop data loss", "03-01", "03-05", {"Ines": 1}),
    "leave.gan": ("Kiln driver", "03-01", "03-10", {"Ines": 1}),
    "seven-day-week.gan": ("Data run", "03-01", "03-28", {"Ines": 1}),
    "nobody-assigned.gan --unassigned wait": ("Wait for the licence", "03-01", "03-26", {}),
    "all-inactive.xml": ("Board", "03-01", "03-03", {"Otto": 1}),
    "assignment-without-work.xml": ("Wrap-up", "03-01", "03-02", {"Ines": 1}),
    "shutdown.xml --start 2030-01-07": ("A", "01-21", "02-01", {"Ana": 1}),
    "recurring-holiday.xml --start 2030-11-25": ("A", "11-25", "12-09", {"Ana": 1}),
    "dates-only.gan --free-dates": ("Test", "03-01", "03-05", {"Pavel": 1}),
}


def run(command, line, *more):
    name, *options = line.split()
    words = [command, str(DRAWN / name), *more, *options]
    return CliRunner().invoke(app, words, catch_exceptions=False, env={"COLUMNS": "200"})


def solved(line, *more):
    return run("solve", line, "--evaluations", "5000", "--no-bound", *more)


@pytest.mark.parametrize("line", RIGHT)
def test_the_plan_is_the_one_that_its_author_meant(line):
    plan = json.loads(solved(line, "--start", "2027-03-01", "--format", "json").stdout)
    found = [
        (t["task"], t["start_date"][5:], t["end_date"][5:], t["staff"]) for t in plan["schedule"]
    ]
    assert plan["feasible"]
    assert RIGHT[line] in found


@pytest.mark.parametrize("name", ["twin-links.xml", "twin-summary.xml", "twin-load.gan"])
def test_an_export_gives_the_same_instance_as_its_file(tmp_path, name):
    people = None if "load" in name else save(tmp_path / "people.csv", "Name\nAnn\nBob\n")
    twin = read_instance((DRAWN / name).with_suffix(".csv"), people=people)
    assert twin == read_instance(DRAWN / name)


def test_evaluate_names_the_overloads_and_solve_why_the_end_moved():
    shown = run("evaluate", "priority.gan").stdout
    assert "Ines works 200% from 2027-03-01 to 2027-03-05, on Tidy icons, Stop data loss" in shown
    drawn = json.loads(run("evaluate", "priority.gan --format json").stdout)
    assert (drawn["duration"], drawn["overwork"], drawn["feasible"]) == (5, 5, False)
    assert "5 days later than the drawn plan (Fri 2027-03-05), which overloads Ines." in (
        solved("priority.gan").stdout
    )
    assert_fault([solved("leave.gan").stderr], "ends on Fri 2027-03-05", "on Wed 2027-03-10")


def test_a_start_that_leaves_dates_in_the_past_is_reported(notices):
    read_instance(DRAWN / "dates-only.gan", calendar=Calendar(start="2027-03-15"))
    assert_fault(notices, "in the past: Build.")


@pytest.mark.parametrize(
    ("code", "rules"),
    [
        (2, {"start": "03-10"}),
        (3, {"not_before": "03-09", "due": "03-10"}),
        (4, {"not_before": "03-10"}),
        (5, {"due": "03-11"}),
        (6, {"not_before": "03-09"}),
        (7, {"due": "03-10"}),
    ],
)
def test_constraints_on_a_task_of_two_days(tmp_path, code, rules):
    moment = f"2027-03-10T{'17' if code in (3, 6, 7) else '08'}:00:00"
    tied = task(1, "a", 16, ConstraintType=code, ConstraintDate=moment, Priority=700)
    (found,) = read(tmp_path, mspdi([tied], StartDate="2027-03-01T08:00:00")).tasks
    dates = found.model_dump(include={"start", "not_before", "due"}, mode="json")
    assert ({key: day[5:] for key, day in dates.items()}, found.priority) == (rules, 200)


def test_a_deadline_before_the_drawn_start_is_dropped_with_a_notice(tmp_path, notices):
    late = task(1, "a", Start="2027-03-15T08:00:00", Deadline="2027-03-05T17:00:00")
    (found,) = read(tmp_path, mspdi([late], StartDate="2027-03-01T08:00:00")).tasks
    assert (found.not_before, found.due) == (date(2027, 3, 15), None)
    assert_fault(notices, "a: its due date is dropped")


def test_a_person_s_leave_and_availability(tmp_path):
    def span(tag, first, last, keys=("FromDate", "ToDate")):
        return record(tag, **{keys[0]: f"2027-{first}T00:00:00", keys[1]: f"2027-{last}T23:59:00"})

    keys = "AvailableFrom", "AvailableTo"
    periods = [
        span("AvailabilityPeriod", *one, keys) for one in [("03-03", "03-31"), ("05-01", "06-30")]
    ]
    off = record(
        "Exceptions", record("Exception", span("TimePeriod", "03-08", "03-09"), DayWorking=0)
    )
    calendars = node("Calendars", record("Calendar", UID=1), record("Calendar", off, UID=2))
    ana = resource(1, "Ana", node("AvailabilityPeriods", *periods), CalendarUID=2)
    text = mspdi([task(1, "a")], [ana], [], calendars, StartDate="2027-03-01T08:00:00")
    found = read(tmp_path, text).employees[0].model_dump(mode="json")
    assert (found["joins"], found["leaves"]) == ("2027-03-03", "2027-06-30")
    assert [(one["from"][5:], one["to"][5:]) for one in found["away"]] == [
        ("03-08", "03-09"), ("04-01", "04-30"),
    ]  # fmt: skip


def drawn_plan(seed):
    """A fully assigned plan that overloads nobody, as Project XML, and its last day.

    Times are in half days. A task starts once its links and its people allow, or later still.
    """
    rng, tasks, assigned, spans = random.Random(seed), [], [], []
    calendar = Calendar(start=MONDAY.start, holidays=["2027-03-10"])
    free = [0] * 4

    def moment(half, ending):
        day = calendar.working_days([(half - ending) // 2])[0]
        return f"{day}T{[['08', '13'], ['17', '12']][ending][half % 2]}:00:00"

    for j in range(rng.randint(3, 9)):
        length, crew = rng.randint(1, 8), rng.sample(range(4), rng.choice([1, 1, 2]))
        links, by_links = [], 0
        for k in rng.sample(range(j), min(j, rng.randint(0, 2))):
            code, lag = rng.choice([1, 1, 3, 0]), rng.choice([0, 0, 2])
            links.append(link(k + 1, code, LinkLag=2400 * lag, LagFormat=7))
            by_links = max(by_links, spans[k][code != 3] + lag - length * (code == 0))
        start = max(by_links, *(free[i] for i in crew)) + rng.choice([0, 0, 0, 3])
        spans.append((start, start + length))
        fields = {"Start": moment(start, 0), "Finish": moment(start + length, 1), "Type": 1}
        fields |= (
            {"ConstraintType": 4, "ConstraintDate": fields["Start"]} if start > by_links else {}
        )
        fields |= {"RemainingDuration": hours(4 * length), "ActualDuration": hours(0)}
        tasks.append((j + 1, f"k{j}", 4 * length, links, fields))
        for i in crew:
            free[i] = start + length
            work = hours(int(4 * length * (units := rng.choice([1, 1, 0.25]))))
            sizes = {"Units": units, "Work": work, "RemainingWork": work, "ActualWork": hours(0)}
            assigned.append(record("Assignment", TaskUID=j + 1, ResourceUID=i + 1, **sizes))
    people = [
        resource(i + 1, f"p{i}", MaxUnits=1, StandardRate=0, Group="ab"[i % 2] * (seed % 2))
        for i in range(4)
    ]
    holiday = record("TimePeriod", FromDate="2027-03-10T00:00:00", ToDate="2027-03-10T23:59:00")
    shifts = [
        record("WorkingTime", FromTime=f"{a}:00:00", ToTime=f"{b}:00:00")
        for a, b in [("08", 12), (13, 17)]
    ]
    week = [
        record(
            "WeekDay",
            *[node("WorkingTimes", *shifts)] * (1 < n < 7),
            DayType=n,
            DayWorking=int(1 < n < 7),
        )
        for n in range(1, 8)
    ]
    days = node("WeekDays", *week), record("Exceptions", record("Exception", holiday, DayWorking=0))
    calendars = node(
        "Calendars", record("Calendar", *days, UID=1, Name="Standard", IsBaseCalendar=1)
    )

    def text(keep):
        rows = [task(*head, *links, **keep(fields)) for *head, links, fields in tasks]
        return mspdi(rows, people, assigned, calendars, CalendarUID=1, StartDate=moment(0, 0))

    by_dates = text(lambda own: {k: v for k, v in own.items() if "Constraint" not in k})
    return by_dates, text(dict), moment(max(end for _, end in spans), 1)[:10]


def last_day(path):
    instance = read_instance(path, solvable=True)
    plan = explain(instance, solve(instance, evaluations=20_000).plan)
    assert plan.score.feasible
    return str(max(one.end_date for one in plan.schedule))


@pytest.mark.parametrize("seed", range(40))
def test_a_plan_that_overloads_nobody_keeps_its_end(tmp_path, seed):
    by_dates, _, end = drawn_plan(seed)
    assert last_day(save(tmp_path / "a.xml", by_dates)) == end


def test_so_does_one_that_mpxj_schedules(tmp_path):
    require("java")
    pytest.importorskip("mpxj")
    files = [save(tmp_path / f"{seed}.xml", drawn_plan(seed)[1]) for seed in range(40, 60)]
    command = [sys.executable, "-P", ROOT / "tests/support/mpxj_reading.py", *files]
    done = subprocess.run(command, capture_output=True, text=True, timeout=180, check=False)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout.splitlines()[-1])
    for file in files:
        assert last_day(file) == max(end for _, end in found[file.stem]["scheduled"].values())[:10]
