"""Flexible job shops as projects: a machine is an employee, and its times are teams of one."""

from pathlib import Path

from tspmp_core import Instance

SETTINGS = {"overwork": "wait", "levels": 2, "cost_weight": 0, "duration_weight": 1}


def read_shop(path: Path) -> Instance:
    """After the first line, each job has its operations, each with pairs of machine and time."""
    jobs = [line.split() for line in path.read_text().splitlines()[1:] if line.strip()]
    tasks, teams, skills = [], [], {}
    for job, words in enumerate(jobs):
        numbers = map(int, words)
        for step in range(next(numbers)):
            times = {f"m{next(numbers)}": next(numbers) for _ in range(next(numbers))}
            name, least = f"{job}.{step}", min(times.values())
            task = {"name": name, "workload": least, "skills": [name], "max_people": 1}
            tasks.append(task | {"after": [f"{job}.{step - 1}"] if step else []})
            for machine, time in times.items():
                skills.setdefault(machine, []).append(name)
                if time != least:
                    teams.append({"members": [machine], "factor": time / least, "tasks": [name]})
    employees = [{"name": name, "salary": 0, "skills": own} for name, own in skills.items()]
    parts = {"employees": employees, "tasks": tasks, "teams": teams, "settings": SETTINGS}
    return Instance.parse({"name": path.stem, **parts})
