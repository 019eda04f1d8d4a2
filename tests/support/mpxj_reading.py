"""Print what MPXJ reads in Microsoft Project files, as JSON. It starts a JVM, so it is a script.

Each file's dates are given as read, and as MPXJ's model of Project's scheduler works them out anew.
"""

import json
import sys
from pathlib import Path

import jpype
import mpxj  # noqa: F401 (it adds its jars to the class path)


def hours(duration, project):
    unit = jpype.JClass("org.mpxj.TimeUnit").HOURS
    return duration.convertUnits(unit, project.getProjectProperties()).getDuration()


def dates(project):
    return {str(t.getName()): [str(t.getStart()), str(t.getFinish())] for t in project.getTasks()}


def describe(path):
    project = jpype.JClass("org.mpxj.reader.UniversalProjectReader")().read(path)
    tasks = {
        str(task.getName()): {
            "after": [
                [str(link.getPredecessorTask().getName()), str(link.getType().name())]
                for link in task.getPredecessors()
            ],
            "milestone": bool(task.getMilestone()),
            "hours": hours(task.getDuration(), project),
            "work": hours(task.getWork(), project),
            "staff": {
                str(one.getResource().getName()): [
                    float(one.getUnits()),
                    hours(one.getWork(), project),
                ]
                for one in task.getResourceAssignments()
            },
        }
        for task in project.getTasks()
        if not task.getSummary()
    }
    start = project.getProjectProperties().getStartDate()
    people = {
        str(person.getName()): [
            float(person.getAvailability().get(0).getUnits()),
            float(person.getCostRateTable(0).getEntryByDate(start).getRate(0).getAmount()),
        ]
        for person in project.getResources()
    }
    found = {"tasks": tasks, "people": people, "dates": dates(project)}
    scheduler = jpype.JClass("org.mpxj.cpm.MicrosoftScheduler")()
    scheduler.schedule(project, start)
    found["scheduled"] = dates(project)
    # Project also derives durations from work and units, as it does for tasks of fixed units.
    for task in project.getTasks():
        task.setType(jpype.JClass("org.mpxj.TaskType").FIXED_UNITS)
    scheduler.schedule(project, start)
    return found | {"scheduled by work": dates(project)}


def schema_order():
    """The order of each element's children, from the classes that were made from the schema."""
    xml_type = jpype.JClass("jakarta.xml.bind.annotation.XmlType")
    pending, order = [jpype.JClass("org.mpxj.mspdi.schema.Project").class_], {}
    while pending:
        kind = pending.pop()
        pending += kind.getDeclaredClasses()
        place = str(kind.getName()).rpartition(".")[2].replace("$", "/")
        order[place] = [str(name).lower() for name in kind.getAnnotation(xml_type).propOrder()]
    return order


if __name__ == "__main__":
    jpype.startJVM("-Xshare:auto", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
    found = {Path(path).stem: describe(path) for path in sys.argv[1:]}
    print("\n" + json.dumps(found | {"schema": schema_order()}))
