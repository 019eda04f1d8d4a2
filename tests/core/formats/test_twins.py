"""A plan gives the same instance as a tool's CSV export and as that tool's own file."""

import pytest

from tspmp_core import read_instance

HEAD = "ID,Task Name,Duration,Predecessors,Resource Names,Outline Level\n"
SUMMARY = [("Phase", 8, "", "Ann", 1), ("Build", 5, "", "", 2), ("Docs", 3, "2", "Bob", 1)]
OPPOSED = [("Build", 5, "2FF", "Ann", 1), ("Test", 3, "1SS", "Bob", 1)]
LINK_TYPES = {"FF": 0, "": 1, "SS": 3}


def project_xml(rows):
    tasks = assignments = ""
    for uid, (name, days, link, person, level) in enumerate(rows, 1):
        tasks += f"<Task><UID>{uid}</UID><ID>{uid}</ID><Name>{name}</Name>"
        tasks += f"<OutlineLevel>{level}</OutlineLevel><Duration>PT{8 * days}H0M0S</Duration>"
        if link:
            tasks += f"<PredecessorLink><PredecessorUID>{link[0]}</PredecessorUID>"
            tasks += f"<Type>{LINK_TYPES[link[1:]]}</Type></PredecessorLink>"
        tasks += "</Task>"
        if person:
            assignments += f"<Assignment><TaskUID>{uid}</TaskUID><Units>1</Units>"
            assignments += f"<ResourceUID>{1 + (person == 'Bob')}</ResourceUID></Assignment>"
    people = "".join(
        f"<Resource><UID>{uid}</UID><Name>{name}</Name><Type>1</Type></Resource>"
        for uid, name in enumerate(["Ann", "Bob"], 1)
    )
    return (
        f'<Project xmlns="http://schemas.microsoft.com/project"><Tasks>{tasks}</Tasks>'
        f"<Resources>{people}</Resources><Assignments>{assignments}</Assignments></Project>"
    )


@pytest.mark.parametrize("rows", [SUMMARY, OPPOSED])
def test_microsoft_project(tmp_path, rows):
    lines = (f"{n},{a},{d} days,{b},{p},{level}\n" for n, (a, d, b, p, level) in enumerate(rows, 1))
    (tmp_path / "plan.csv").write_text(HEAD + "".join(lines))
    (tmp_path / "people.csv").write_text("Name\nAnn\nBob\n")
    (tmp_path / "plan.xml").write_text(project_xml(rows))
    table = read_instance(tmp_path / "plan.csv", people=tmp_path / "people.csv")
    assert table == read_instance(tmp_path / "plan.xml")
    assert [task.skills for task in table.tasks] == [("Ann",), ("Bob",)]


def test_ganttproject(tmp_path):
    (tmp_path / "plan.csv").write_text(
        "ID,Name,Begin date,End date,Duration,Completion,Predecessors,Outline number,Resources,"
        "Assignments\n0,Dig,1/7/30,1/18/30,10,0,,1,Kim,4:25.00\n\n\n"
        "ID,Name,Default role,e-Mail,Phone,Standard rate\n4,Kim,SoftwareDevelopment:2,,,400\n"
    )
    (tmp_path / "plan.gan").write_text(
        '<project><tasks><task id="0" name="Dig" start="2030-01-07" duration="10"/></tasks>'
        '<resources><resource id="4" name="Kim" function="SoftwareDevelopment:2">'
        '<rate name="standard" value="400"/></resource></resources><allocations>'
        '<allocation task-id="0" resource-id="4" load="25.0"/></allocations></project>'
    )
    table = read_instance(tmp_path / "plan.csv")
    assert table == read_instance(tmp_path / "plan.gan")
    assert (table.tasks[0].workload, table.tasks[0].skills) == (2.5, ("Developer",))
