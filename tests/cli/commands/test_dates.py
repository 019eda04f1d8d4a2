"""`--start`, each person's list, and what the commands say about a saved plan."""

import json
import shlex
from datetime import date
from pathlib import Path

import pytest
from matplotlib.text import Text
from typer.testing import CliRunner

from support.shop import SHOP, shop_plan
from tspmp_cli import plots
from tspmp_cli.main import app
from tspmp_cli.views.plan_chart import gantt_lines
from tspmp_core import (
    InputError,
    Instance,
    ModelSettings,
    explain,
    generate,
    read_instance,
    write_instance,
    write_plan,
)
from tspmp_core.formats.plan_files.date_ticks import date_ticks
from tspmp_core.model.calendar import Calendar

PROJECT = {
    "time_unit": "day",
    "settings": {"overwork": "wait"},
    "employees": [{"name": "Ana", "salary": 0}, {"name": "Bo", "salary": 0, "availability": 0.5}],
    "tasks": [
        {"name": "a", "workload": 5},
        {"name": "b", "workload": 5},
        {"name": "c", "workload": 1, "after": ["a"]},
    ],
}
SHARES = [[1, 1, 0], [0, 0, 1]]
QUICK = "--algorithm pbil --evaluations 300 --no-bound"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    Path("my project.json").write_text(json.dumps(PROJECT))
    Path("plan.json").write_text(json.dumps({"dedication": SHARES, "order": ["a", "b", "c"]}))


def run(line):
    command, *words = shlex.split(line)
    return CliRunner().invoke(app, [command, "my project.json", *words], catch_exceptions=False)


def dates(line):
    schedule = json.loads(run(f"{line} --format json").stdout)["schedule"]
    return [(task["start_date"][5:], task["end_date"][5:]) for task in schedule]


def test_a_dated_plan_lists_each_person_s_tasks():
    done = run("evaluate plan.json --start 2027-01-02 --holidays 2027-01-12")
    assert done.stdout.startswith(
        "Feasible plan: duration 10.00 days, objective 0.05\n"
        "From Mon 2027-01-04 to Mon 2027-01-18, with 1 holiday.\n"
    )
    assert "for Bo:\nc     Mon 2027-01-11  Wed 2027-01-13    50%\n" in done.stdout
    assert "cost" not in done.stdout
    assert done.stderr == (
        "Using the project's settings: overwork = wait.\n"
        "Bo is available for 50%, so their share was cut to that on c.\n"
    )
    assert "for Bo:" not in run("evaluate plan.json").stdout
    assert "for Bo:" in run("evaluate plan.json --by-person").stdout
    assert "for Bo:" not in run("show plan.json --start 2027-01-04 --no-by-person").stdout


def test_each_option_replaces_its_part_of_a_saved_calendar():
    Path("2027.txt").write_text("2027-01-05 Day off\n")
    run("evaluate plan.json --start 2027-01-04 --holidays 2027.txt --holidays 2027-01-06 -o p.xlsx")
    assert dates("evaluate p.xlsx")[0] == ("01-04", "01-12")
    assert dates("evaluate p.xlsx --start 2027-01-06")[0] == ("01-07", "01-13")
    assert dates("evaluate p.xlsx --holidays ''")[0] == ("01-04", "01-08")
    assert "start_date" not in run("evaluate plan.json --format json").stdout


@pytest.mark.parametrize("name", ["p.json", "p.xlsx", "p.csv"])
@pytest.mark.parametrize(
    "flags",
    ["--start 2027-01-04 --holidays 2027-01-05..2027-01-07", "--overwork penalise --delay-cost 7"],
)
def test_the_hint_gives_the_same_plan(name, flags):
    done = run(f"solve {QUICK} {flags} -o {name} --format json")
    _, *hint = shlex.split(done.stderr.partition("To score it again: ")[2].splitlines()[0])
    again = json.loads(CliRunner().invoke(app, [*hint, "--format", "json"]).stdout)
    assert again.items() <= json.loads(done.stdout).items()


def test_a_picture_can_leave_its_title_to_a_caption():
    done = run("show plan.json --start 2027-01-04 --no-title -o p.svg")
    assert "From Mon 2027-01-04" in done.stderr.partition("For the caption: ")[2]
    assert "From Mon" not in Path("p.svg").read_text("utf-8")


def test_a_plan_without_an_order_is_said_to_get_the_default():
    Path("plan.json").write_text(json.dumps(SHARES))
    assert "default order" in run("evaluate plan.json").stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve --start soon", "--start: 'soon' is not a date"),
        ("solve --holidays 2027-01-05", "--holidays: the plan has no dates. Add --start"),
        ("solve --start 2027-01-04 --holidays 2027-01-05,6/1/27", "--holidays: '6/1/27' is not"),
        ("solve --start 2027-01-04 --holidays 2027.txt", "2027.txt: no such file"),
        ("solve -o './my project.json'", "would replace the project"),
        ("show plan.json --start 2027-01-04 --time-unit weeks", "the dates count in days"),
        ("evaluate plan.xml", "not as a plan"),
    ],
)
def test_bad_input_names_its_place(line, message):
    with pytest.raises(InputError, match=message):
        run(line)


def test_a_plan_too_long_for_the_calendar_is_still_saved():
    with pytest.raises(InputError, match="9999"):
        run(f"solve {QUICK} --start 9999-12-30 -o p.json")
    assert json.loads(Path("p.json").read_text())["feasible"]


@pytest.fixture
def plan():
    calendar = Calendar(start="2027-01-04", holidays=["2027-01-11"])
    return explain(read_instance("my project.json"), SHARES, order=["a", "b", "c"]).with_dates(
        calendar
    )


def test_the_charts_put_each_date_where_its_day_begins(plan):
    *bars, axis, labels, _ = gantt_lines(plan, 70)
    assert labels.index("2027-01-12") == axis.rindex("┬") == bars[-1].index("█")
    axes = plots.plot_gantt(plan).axes[0]
    ticks = {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}
    assert ticks == {"4 Jan\n2027": 0, "12 Jan": 5, "18 Jan": 9}


@pytest.mark.parametrize("workload", [0, 1, 9, 70, 400, 3000, 1e6])
def test_a_plan_of_any_length_gets_a_few_dates(workload):
    project = Instance(**PROJECT | {"tasks": [{"name": "a", "workload": workload}]})
    ticks = date_ticks(
        explain(project, [[1], [0]]).with_dates(Calendar(start=date(2027, 1, 13))), 8
    )
    assert (2 if workload > 1 else 1) <= len(ticks) <= 8
    assert all(0 <= time <= workload for time, _ in ticks)


def test_the_load_chart_marks_what_exceeds_a_person_s_availability(plan):
    overworked = explain(
        plan.instance, [[0.5, 0.5, 0], [0, 0, 1]], ModelSettings(overwork="penalise")
    )
    for one, marks in ((plan, []), (overworked, ["Overwork"])):
        figure = plots.plot_load(one)
        assert [text.get_text() for text in figure.legends[0].texts] == [
            "Load",
            "Availability",
            *marks,
        ]
    ana, bo = (line[0, 1] for line in figure.axes[0].collections[-1].get_segments())
    assert (0.38 - ana, 1.38 - bo) == pytest.approx((0.76, 0.38))
    assert figure.axes[0].get_xlabel() == "Time (days)"


def test_every_task_of_a_large_backlog_is_named():
    figure = plots.plot_gantt(explain(generate(202, 2), [[1] * 202] * 2))
    assert len(figure.axes[0].get_yticklabels()) == 202


def test_waiting_is_advised_before_another_algorithm():
    advice = run(f"solve {QUICK} --overwork penalise --levels 2").stderr
    assert advice.index("--overwork wait") < advice.index("--algorithm hybrid")


def test_a_plan_leads_with_its_dates_and_is_the_start_of_the_next():
    write_instance(shop := read_instance(SHOP), "my project.json")
    write_plan(shop_plan(), "old.json")
    lead = run("evaluate old.json").stdout.partition("slack")[0]
    for part in ("to Thu 2027-02-11", "wait for Ana", "priced at 5,000", "6 days", "Server/Pay"):
        assert part in lead
    Path("my project.json").write_text(shop.model_dump_json().replace(":18.0", ":19.0"), "utf-8")
    again = run("solve --from old.json --evaluations 9000 --no-bound -o new.json").stdout
    listed = "2027-01-04 to 2027-02-04 2027-01-04 to 2027-02-05"
    assert listed in " ".join(again.split())
    assert listed in " ".join(run("show new.json --against old.json").stdout.split())
    changes = json.loads(Path("new.json").read_text("utf-8"))["changes"]
    assert {"task": "API", "kinds": ["time"]}.items() <= changes[0].items()


@pytest.mark.parametrize("draw", [plots.plot_gantt, plots.plot_people])
def test_the_pictures_show_absences_and_labels(draw):
    figure = draw(shop_plan())
    words = " ".join(text.get_text() for text in figure.findobj(Text))
    assert all(part in words for part in ("Somebody is away", "SHOP-2", "18 Jan"))
