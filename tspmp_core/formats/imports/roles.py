"""The roles and priorities that project tools have built in, in their files and their exports."""

_SOFTWARE_ROLES = {
    2: "Developer",
    3: "Doc writer",
    4: "Tester",
    5: "Graphic designer",
    6: "Doc translator",
    7: "Packager",
    8: "Analyst",
    9: "Web designer",
}
# Files name these roles by number only, and old files also leave out the set. Any other role of
# the program's own sets means "undefined".
GANTTPROJECT_ROLES = {
    "1": "Project manager",
    "Default:1": "Project manager",
    **{str(number): name for number, name in _SOFTWARE_ROLES.items()},
    **{f"SoftwareDevelopment:{number}": name for number, name in _SOFTWARE_ROLES.items()},
}
GANTTPROJECT_PRIORITIES = {"3": -2, "0": -1, "1": 0, "2": 1, "4": 2}
"""By their codes, from the lowest to the highest."""
USUAL_PRIORITY = 500
"""In Microsoft Project, which counts from 0 to 1000."""
