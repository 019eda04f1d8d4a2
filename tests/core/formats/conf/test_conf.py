import re
import subprocess

import pytest

from support.files import CONF, PROJECT, assert_fault, content, edited, faults, save
from support.tools import require
from tspmp_core import Employee, Task, Team, read_instance, write_instance

EXPECTED = (
    (
        Employee(name="e1", salary=6200, skills=["s1", "s2"]),
        Employee(name="e2", salary=5400.5, skills=["s2"]),
    ),
    (
        Task(name="k1", workload=2, skills=["s1"]),
        Task(name="k2", workload=4.5, skills=["s2", "s1"], after=["k1"]),
        Task(name="k3", workload=1, after=["k1", "k2"]),
    ),
    (Team(members=["e1", "e2"], factor=0.8, tasks=["k2"]),),
)


def from_one(text):
    """The paper's dialect."""
    lines = []
    for line in text.splitlines():
        key, value = line.split("=")
        key = re.sub(r"\d+", lambda n: str(int(n[0]) + 1), key).replace("cost", "load")
        if not key.endswith(("number", "load", "salary", "factor")):
            value = " ".join(str(int(n) + 1) for n in value.split())
        lines.append(f"{key}={value}\n")
    return "".join(lines)


SPELLINGS = {
    "as it is": CONF,
    "numbered from 1": from_one(CONF),
    "any order": "\n".join(reversed(CONF.splitlines())),
    "colons": CONF.replace("=", ": "),
    "spaces": CONF.replace("=", "  =  ").replace("\n", " \t\n  "),
    "no separator": CONF.replace("=", " "),
    "comments": f"! one\n# two\\\n{CONF}".replace("=4.5", "=4.5  # checked"),
    "upper case": CONF.upper(),
    "tabs in arcs": edited(CONF, "=0 2", "=0\t 2"),
    "escapes": edited(CONF, "task.1.cost=4.5", "task\\.1.c\\u006fst=4.\\\n   5"),
    "exponents": edited(CONF, "6200", "6.2E3"),
    "repeated arc": edited(CONF, "arc.number=3", "arc.number=4\ngraph.arc.3=0 1"),
    "skill twice": edited(CONF, "0.skill.number=1", "0.skill.number=2\ntask.0.skill.1=0"),
    "key twice, one value": CONF + "task.0.cost=2.0\ntask.0.load=2\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_give_the_same_instance(tmp_path, notices, spelling):
    assert content(read_instance(save(tmp_path / "a.conf", SPELLINGS[spelling]))) == EXPECTED
    assert not notices


@pytest.mark.parametrize("name", ["my plan.CONF", "my plan.cfg", "my plan.txt", "my plan"])
def test_any_extension(tmp_path, name):
    instance = read_instance(save(tmp_path / name, CONF))
    assert (instance.name, content(instance)) == ("my plan", EXPECTED)


def test_keys_of_other_tools_get_a_notice(tmp_path, notices):
    path = save(tmp_path / "a.conf", CONF + "task.0.urgent=1\ntask.1.urgent=0\nskill.level=5\n")
    assert content(read_instance(path)) == EXPECTED
    assert_fault(notices, "task.0.urgent (line 28), skill.level (line 30)")


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("cost=4.5", "cost=-1", ["line 14 (task.1.cost=-1)", "at least 0"]),
        ("cost=4.5", "cost=NaN", ["line 14", "finite"]),
        ("cost=4.5", "cost=1e999", ["line 14", "finite"]),
        ("cost=4.5", "cost=1_0", ["line 14", "number"]),
        ("=6200", "=6,200", ["line 2", "number"]),
        ("task.1.cost=4.5\n", "", ["task.1.cost or task.1.load is missing"]),
        ("cost=4.5", "cost=4.5\ntask.1.cost=5", ["line 15", "another value on line 14"]),
        ("cost=4.5", "cost=4.5\ntask.01.cost=5", ["line 15", "another value on line 14"]),
        ("cost=4.5", "cost=4.5\ntask.1.load=5", ["line 15", "disagrees with line 14"]),
        ("task.number=3", "task.number=4", ["line 10", "count is 4", "has 3"]),
        ("task.number=3", "task.number=2", ["line 10", "count is 2", "has 3"]),
        ("task.number=3\n", "", ["task.number is missing"]),
        ("2.skill.number=0", "2.skill.number=1", ["line 19", "count is 1"]),
        ("task.2.", "task.3.", ["task.2 is missing"]),
        ("employee.0.", "employee.2.", ["tasks are numbered from 0, but employees from 1"]),
        ("teamefficiency.0", "teamefficiency.5", ["line 25", "starts at 5"]),
        ("arc.2=1 2", "arc.2=1 3", ["line 23", "unknown task 3", "numbered 0 to 2"]),
        ("arc.2=1 2", "arc.2=1 2 0", ["line 23", "two whole numbers"]),
        ("arc.2=1 2", "arc.2=1 0", ["line 23", "k1 → k2 → k1", "k1 is task 0, k2 is task 1"]),
        ("arc.2=1 2", "arc.2=2 2", ["line 23", "k3 → k3"]),
        ("task.0.skill.0=0", "task.0.skill.0=2", ["line 13", "unknown skill 2"]),
        ("employees=0 1", "employees=0 2", ["line 25", "unknown employee 2"]),
        ("employees=0 1", "employees=", ["line 25", "empty"]),
        ("factor=0.8", "factor=0", ["line 26", "at least"]),
        ("tasks=1", "tasks=7", ["line 27", "unknown task 7"]),
        ("tasks=1", "tasks=", ["line 27", "names no task"]),
        ("tasks=1", "task=1", ["line 27", "Did you mean teamefficiency.N.tasks?"]),
        ("=6200", "=\\u12", ["line 2", "escape"]),
        (CONF, "Dear all,\n", ["is not an instance"]),
        (CONF, "\n", ["is empty"]),
    ],
    ids=lambda value: f"{value}"[:30],
)
def test_a_fault_names_its_line_and_cause(tmp_path, old, new, parts):
    path = save(tmp_path / "a.conf", edited(CONF, old, new))
    assert_fault(faults(read_instance, path), "a.conf", *parts)


def test_every_fault_is_reported_once(tmp_path):
    text = CONF.replace("=6200", "=lots").replace("=4.5", "=-1").replace("2=1 2", "2=1 0")
    found = faults(read_instance, save(tmp_path / "a.conf", text))
    assert [re.search(r"line (\d+)", message)[1] for message in found] == ["2", "14", "23"]


@pytest.mark.parametrize(("dialect", "first"), [(str, 0), (from_one, 1)])
def test_a_skill_gap_is_told_in_the_numbers_of_the_file(tmp_path, dialect, first):
    text = dialect(edited(CONF, "employee.0.skill.0=0", "employee.0.skill.0=1"))
    path = save(tmp_path / "a.conf", text)
    assert read_instance(path).employees[0].skills == ("s2",)
    found = faults(read_instance, path, solvable=True)
    assert_fault(found, "line 13", "nobody has", f"k1 is task {first}, s1 is skill {first}")


def test_the_public_instances_survive_a_round_trip(public_instances, tmp_path, notices):
    paths = list(public_instances.values())
    assert paths
    for path in paths:
        instance = read_instance(path, solvable=True)
        assert path.stem.startswith(f"inst{len(instance.tasks)}-{len(instance.employees)}-")
        write_instance(instance, tmp_path / path.name)
        assert read_instance(tmp_path / path.name) == instance
    assert not notices


def test_writing_warns_of_names_and_of_backward_arcs(tmp_path, notices):
    backwards = PROJECT.model_copy(update={"tasks": PROJECT.tasks[::-1]})
    write_instance(backwards, tmp_path / "a.conf")
    assert_fault(notices, "cannot hold names", "'Ana' becomes e1")
    assert_fault(notices, "--sort-tasks")
    assert backwards.with_sorted_tasks() == PROJECT


JAVA = """
import java.util.Properties;

public class Load {
    static Properties file = new Properties();

    static int whole(String key) { return Integer.parseInt(file.getProperty(key)); }

    static void owners(String kind, String amount) {
        for (int i = 0; i < whole(kind + ".number"); i++) {
            String prefix = kind + "." + i + ".";
            System.out.print(Double.parseDouble(file.getProperty(prefix + amount)));
            for (int s = 0; s < whole(prefix + "skill.number"); s++)
                System.out.print(" " + whole(prefix + "skill." + s));
            System.out.println();
        }
    }

    public static void main(String[] paths) throws Exception {
        file.load(new java.io.FileInputStream(paths[0]));
        System.out.println(whole("skill.number"));
        owners("employee", "salary");
        owners("task", "cost");
        for (int a = 0; a < whole("graph.arc.number"); a++)
            System.out.println(file.getProperty("graph.arc." + a));
    }
}
"""


def test_java_reads_what_we_write(tmp_path):
    write_instance(PROJECT, tmp_path / "a.conf")
    command = [require("java"), save(tmp_path / "Load.java", JAVA), tmp_path / "a.conf"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    skills, employees, tasks = ["2"], ["6200.0 0 1", "5400.5 1"], ["2.0 0", "4.5 1 0", "1.0"]
    assert printed.splitlines() == [*skills, *employees, *tasks, "0 1", "0 2", "1 2"]
