"""Writing the `.conf` format for the field's Java tools."""

from pathlib import Path

from tspmp_core.errors import notify
from tspmp_core.formats.text.output import write_text
from tspmp_core.model.instance import Instance


def write_conf(instance: Instance, path: Path) -> None:
    """Write `instance` in its own order, and say what the format or its readers cannot take."""
    write_text(conf_text(instance), path)
    if lost := _lost_names(instance):
        notify(f"{path}: a .conf file cannot hold names: {', '.join(lost)}, and so on.")
    if lost := _lost_fields(instance):
        notify(f"{path}: a .conf file cannot hold {', '.join(lost)}, so plans for it will differ.")
    if any(earlier > j for j, before in enumerate(instance.predecessors()) for earlier in before):
        notify(
            f"{path}: a task is listed before one that it waits for, which Alba and Chicano's "
            "own reader cannot load. `tspmp convert --sort-tasks` renumbers the tasks."
        )


def conf_text(instance: Instance) -> str:
    """`instance` numbered from 0, with every key that the field's Java readers ask for."""
    employee, task, skill = (
        {name: str(number) for number, name in enumerate(names)}
        for names in (instance.employee_names, instance.task_names, instance.skill_names)
    )
    arcs = [f"{task[before]} {task[one.name]}" for one in instance.tasks for before in one.after]
    # The counts come first, so that a file cut short cannot pass for a smaller project.
    keys: dict[str, object] = {
        "employee.number": len(employee),
        "task.number": len(task),
        "skill.number": len(skill),
        "graph.arc.number": len(arcs),
    }
    if instance.teams:
        keys["teamefficiency.number"] = len(instance.teams)
    for t, team in enumerate(instance.teams):
        keys[f"teamefficiency.{t}.employees"] = " ".join(employee[name] for name in team.members)
        keys[f"teamefficiency.{t}.factor"] = team.factor
        if team.tasks:
            keys[f"teamefficiency.{t}.tasks"] = " ".join(task[name] for name in team.tasks)
    for i, person in enumerate(instance.employees):
        keys[f"employee.{i}.salary"] = person.salary
        keys |= _skill_keys(f"employee.{i}", [skill[name] for name in person.skills])
    for j, work in enumerate(instance.tasks):
        keys[f"task.{j}.cost"] = work.workload
        keys |= _skill_keys(f"task.{j}", [skill[name] for name in work.skills])
    keys |= {f"graph.arc.{a}": arc for a, arc in enumerate(arcs)}
    return "".join(f"{key}={value}\n" for key, value in keys.items())


def _lost_names(instance: Instance) -> list[str]:
    """What a `.conf` would rename or drop: the first name of each kind that it cannot hold."""
    lost = []
    every = instance.employee_names, instance.task_names, instance.skill_names
    for letter, names in zip("eks", every, strict=True):
        changed = (
            f"{name!r} becomes {letter}{n}"
            for n, name in enumerate(names, 1)
            if name != f"{letter}{n}"
        )
        lost += [*changed][:1]
    return lost + [f"team {team.name!r} loses its name" for team in instance.teams if team.name][:1]


def _lost_fields(instance: Instance) -> list[str]:
    """All that came after the paper's model is a `later_field`."""
    owners = (*instance.employees, *instance.tasks, instance)
    stated = (
        key
        for one in owners
        for key, field in type(one).model_fields.items()
        if field.exclude_if and not field.exclude_if(getattr(one, key))
    )
    return list(dict.fromkeys(stated))


def _skill_keys(prefix: str, skills: list[str]) -> dict[str, object]:
    slots = {f"{prefix}.skill.{slot}": skill for slot, skill in enumerate(skills)}
    return {f"{prefix}.skill.number": len(skills), **slots}
