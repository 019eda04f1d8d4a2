"""Reading the field's `.conf` format, numbered from 0 or, as in the paper, from 1."""

import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from tspmp_core import errors, limits
from tspmp_core.errors import Diagnostic, InputError, listing, located, notify
from tspmp_core.formats.conf.properties import Properties, Property, entries
from tspmp_core.formats.text.source import bad_file, refuse_above
from tspmp_core.formats.validation import build_instance
from tspmp_core.model.instance import Instance
from tspmp_core.text import count

_COUNTS = {
    "employee.number": ("employees", limits.EMPLOYEES),
    "task.number": ("tasks", limits.TASKS),
    "skill.number": ("skills", limits.SKILLS),
    "graph.arc.number": ("arcs", limits.ARCS),
    "teamefficiency.number": ("teams", limits.TEAMS),
}
_KEY_PATTERNS = {
    *_COUNTS,
    *(f"employee.N.{key}" for key in ("salary", "skill.number", "skill.N")),
    *(f"task.N.{key}" for key in ("cost", "load", "skill.number", "skill.N")),
    *(f"teamefficiency.N.{key}" for key in ("employees", "factor", "tasks")),
    "graph.arc.N",
}
_STATED_COUNT = re.compile(r"^[ \t]*+([a-z.]++)(?<=number)[ \t=:]++([0-9]{1,99})", re.MULTILINE)
_LETTERS = {"employee": "e", "task": "k", "skill": "s"}


def parse_conf(text: str, path: Path, solvable: bool) -> Instance:
    """The instance in a `.conf` text. Its employees, tasks and skills are e1, k1, s1 and so on."""
    if not text.strip():
        raise bad_file(path, "is empty")
    for found in _STATED_COUNT.finditer(text):
        if (limit := _COUNTS.get(found[1])) and int(found[2]) > limit[1]:
            line = text.count("\n", 0, found.start()) + 1
            refuse_above(int(found[2]), *limit, path, Property(found[1], found[2], line).place)
    reader = _Reader(text, path)
    data = reader.read()
    return build_instance(data, reader.to_error, solvable, reader.keys.faults)


class _Reader:
    """Turns the keys into an instance's raw data, and remembers the line of each value."""

    def __init__(self, text: str, path: Path) -> None:
        self.keys = Properties()
        self._path = path
        self._places: dict[errors.Path, str] = {}
        self._numbers: dict[str, Sequence[int]] = {}
        self._first = 0
        self._load(text)

    def read(self) -> dict[str, Any]:
        self._read_numbering()
        data: dict[str, Any] = {
            "employees": self._employees_or_tasks("employee", "salary", ["salary"]),
            "tasks": self._employees_or_tasks("task", "workload", ["cost", "load"]),
            "teams": [*self._teams()],
            "skills": [self._name("skill", number) for number in self._numbers["skill"]],
        }
        self._add_arcs(data["tasks"])
        return data

    def to_error(self, faults: Iterable[Diagnostic]) -> InputError:
        """An error with each fault at its line, and in the file's own numbering."""
        placed = (
            located(fault, str(self._path), self._places, show_path=False) for fault in faults
        )
        return InputError(*(f._replace(cause=self._with_numbers(f)) for f in placed))

    def _load(self, text: str) -> None:
        unknown: dict[str, Property] = {}
        for entry in entries(text, self._path):
            if (pattern := entry.pattern) in _KEY_PATTERNS:
                self.keys.add(entry)
                self._check_length(entry)
            else:
                unknown.setdefault(pattern, entry)
        if not self.keys:
            remedy = "A .conf has keys such as task.number; other formats go by their extension."
            raise bad_file(self._path, "is not an instance", remedy)
        for pattern, entry in list(unknown.items())[:100]:
            # Ignoring a misspelt `tasks` would turn a team for some tasks into one for all.
            if get_close_matches(pattern[:60], ["teamefficiency.N.tasks"], cutoff=0.92):
                self.keys.fault(entry, "unknown key", "Did you mean teamefficiency.N.tasks?")
                del unknown[pattern]
        if unknown:
            shown = [f"{entry.key:.60} (line {entry.line})" for entry in unknown.values()]
            notify(f"{self._path}: ignored keys that are not part of the model: {listing(shown)}")

    def _check_length(self, entry: Property) -> None:
        """Stop at the first entry past a limit, whatever the file's counts say."""
        prefix = "graph.arc" if entry.key.startswith("graph") else entry.key.partition(".")[0]
        what, limit = _COUNTS[f"{prefix}.number"]
        if (length := len(self.keys.members(prefix))) > limit:
            refuse_above(length, what, limit, self._path, entry.place)

    def _read_numbering(self) -> None:
        for kind in ("employee", "task"):
            self._numbers[kind] = self.keys.numbering(kind)
            if not self._numbers[kind]:
                self.keys.fault(None, f"there is no {kind}")
        employees, tasks = self._numbers["employee"], self._numbers["task"]
        if not self.keys.faults and employees[0] != tasks[0]:
            cause = f"tasks are numbered from {tasks[0]}, but employees from {employees[0]}"
            self.keys.fault(self.keys.members("task")[tasks[0]], cause, "Number both alike.")
        if not employees or not tasks:
            raise self.to_error(self.keys.faults)
        self._first = int(min(employees[0], tasks[0]) > 0)
        self._numbers["skill"] = self._skill_numbers()

    def _skill_numbers(self) -> range:
        used = [
            entry
            for kind in ("employee", "task")
            for number in self._numbers[kind]
            for entry in self.keys.members(f"{kind}.{number}.skill").values()
        ]
        # Skills may start at 0 even if all else starts at 1: their numbers are only labels.
        first = 0 if any(entry.value == "0" for entry in used) else self._first
        counter = self.keys.get("skill.number")
        if counter and (stated := self.keys.whole_numbers(counter, 1)):
            if 0 <= stated[0] <= limits.SKILLS:
                return range(first, first + stated[0])
            self.keys.fault(counter, f"should be from 0 to {limits.SKILLS:,}")
        elif used and not counter:
            self.keys.fault(None, "skill.number is missing", "Add the number of skills.")
        return range(first, first + (limits.SKILLS if used else 0))

    def _employees_or_tasks(
        self, kind: str, field: str, aliases: list[str]
    ) -> list[dict[str, Any]]:
        """The entries of one `kind`, each with its skills and its salary or workload (`field`)."""
        owners = []
        for position, number in enumerate(self._numbers[kind]):
            prefix, path = f"{kind}.{number}", (f"{kind}s", position)
            skills: list[str] = []
            for slot in self.keys.numbering(f"{prefix}.skill"):
                entry = self.keys.members(f"{prefix}.skill")[slot]
                self._places[*path, "skills", len(skills)] = entry.place
                skills += self._names("skill", entry, 1)
            amount = self._amount([f"{prefix}.{key}" for key in aliases], (*path, field))
            owners.append({"name": self._name(kind, number), field: amount, "skills": skills})
        return owners

    def _amount(self, aliases: list[str], path: errors.Path) -> float:
        """The number under any of a key's `aliases`. After a fault it is 1, so reading goes on."""
        given = [found for key in aliases if (found := self.keys.get(key))]
        if not given:
            self.keys.fault(None, f"{' or '.join(aliases)} is missing")
            return 1.0
        entry, *others = given
        for other in others:
            if not entry.has_same_value(other):
                self.keys.fault(other, f"disagrees with {entry.place}", "Keep one of them.")
        self._places[path] = entry.place
        amount = self.keys.decimal(entry)
        return 1.0 if amount is None else amount

    def _add_arcs(self, tasks: list[dict[str, Any]]) -> None:
        positions = {task["name"]: position for position, task in enumerate(tasks)}
        for number in self.keys.numbering("graph.arc"):
            entry = self.keys.members("graph.arc")[number]
            if len(ends := self._names("task", entry, 2)) == 2:
                later = positions[ends[1]]
                after = tasks[later].setdefault("after", [])
                self._places["tasks", later, "after", len(after)] = entry.place
                after.append(ends[0])

    def _teams(self) -> Iterator[dict[str, Any]]:
        for position, number in enumerate(self.keys.numbering("teamefficiency")):
            prefix, path = f"teamefficiency.{number}", ("teams", position)
            team: dict[str, Any] = {"factor": self._amount([f"{prefix}.factor"], (*path, "factor"))}
            members, tasks = self.keys.get(f"{prefix}.employees"), self.keys.get(f"{prefix}.tasks")
            if not members or not members.value.strip(",; "):
                self.keys.fault(members, f"{prefix}.employees is missing or empty")
            names = self._names("employee", members) if members else []
            team["members"] = names or [self._name("employee", self._numbers["employee"][0])]
            if tasks:
                if not tasks.value.strip(",; "):
                    self.keys.fault(tasks, "names no task", "For all tasks, remove the line.")
                team["tasks"] = self._names("task", tasks) or None
            yield team

    def _names(self, kind: str, entry: Property, length: int | None = None) -> list[str]:
        """The names of the employees, tasks or skills whose numbers `entry` lists."""
        numbers = self._numbers[kind]
        known = numbers if kind == "skill" else self.keys.members(kind)
        names = []
        for number in self.keys.whole_numbers(entry, length):
            if number in known:
                names.append(self._name(kind, number))
            else:
                span = f", numbered {numbers[0]} to {numbers[-1]}" if numbers else ""
                remedy = f"The file has {count(len(numbers), kind)}{span}."
                self.keys.fault(entry, f"unknown {kind} {number}", remedy)
        return names

    def _name(self, kind: str, number: int) -> str:
        return f"{_LETTERS[kind]}{number - self._start(kind) + 1}"

    def _start(self, kind: str) -> int:
        return self._numbers["skill"][0] if kind == "skill" else self._first

    def _with_numbers(self, fault: Diagnostic) -> str:
        """A validator's cause, with the file's own number for each name in it."""
        found = dict.fromkeys(re.findall(r"\b([eks])([0-9]+)\b", fault.cause) if fault.path else ())
        kinds = {letter: kind for kind, letter in _LETTERS.items()}
        notes = [
            f"{letter}{n} is {kinds[letter]} {int(n) - 1 + self._start(kinds[letter])}"
            for letter, n in found
        ]
        return f"{fault.cause} (in this file, {listing(notes)})" if notes else fault.cause
