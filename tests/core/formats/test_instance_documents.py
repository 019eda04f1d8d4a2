import json
import re
import tomllib

import pytest

from support.files import PROJECT, TOML, assert_fault, content, edited, faults, save
from tspmp_core import read_instance

JSON = json.dumps(tomllib.loads(TOML), indent=1)


@pytest.mark.parametrize(
    ("name", "text"), [("a.toml", TOML), ("a.json", JSON), ("a.txt", TOML), ("a", JSON)], ids=len
)
def test_toml_and_json_go_by_extension_or_look(tmp_path, name, text):
    assert read_instance(save(tmp_path / name, text)) == PROJECT.model_copy(update={"name": "a"})


def test_references_and_skills_may_differ_in_case_and_spacing(tmp_path):
    text = edited(TOML, '["plan"]', '[" PLAN"]').replace('["backend"]', '["Backend "]')
    assert content(read_instance(save(tmp_path / "a.toml", text))) == content(PROJECT)


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("workload = 2", "worklaod = 2", ["line 11", "unknown key", "Did you mean 'workload'?"]),
        ("workload = 2", "effort = 2", ["line 11", "unknown key", "Did you mean 'workload'?"]),
        ("workload = 2\n", "", ["line 9 (tasks #1, workload)", "is missing"]),
        ("= 4.5", "= true", ["line 15", "should be a number"]),
        ("= 4.5", "= inf", ["line 15", "finite"]),
        ("= 4.5", "= 4,5", ["line 15", "1234.5"]),
        ("= 4.5", "= 4.5\nworkload = 5", ["line 16", "given twice"]),
        ("= 4.5", "= " + "9" * 5000, ["digits"]),
        ('name = "Ben"', "name = “Ben”", ["line 6", "quotation mark"]),
        ('name = "Ben"', 'name = "Ana"', ["line 6", "two employees are named 'Ana'"]),
        ('    "build"', '    "plan", "plan",\n"biuld"', ["line 24", "Did you mean 'build'?"]),
        ("workload = 2", 'workload = 2\nafter = ["ship"]', ["line 12", "plan → ship → plan"]),
        ('["Ana", "Ben"]', '["Anna", "Ben"]', ["line 26", "Did you mean 'Ana'?"]),
        ("factor = 0.8", "factor = -1", ["line 27", "at least"]),
        ("factor = 0.8", "factr = 1", ["line 27", "Did you mean 'factor'?"]),
        ('["design"]', '["desing"]', ["line 12", "nobody has", "Did you mean 'design'?"]),
    ],
    ids=lambda value: f"{value}"[:30],
)
def test_a_fault_names_its_line_and_cause(tmp_path, old, new, parts):
    path = save(tmp_path / "a.toml", edited(TOML, old, new))
    assert_fault(faults(read_instance, path, solvable=True), "a.toml", *parts)


def test_faults_of_every_kind_are_reported_together(tmp_path):
    text = TOML.replace("6200", "-1\ncolour = 1").replace('["plan"]', '["ship", "lunch"]')
    path = save(tmp_path / "a.toml", text.replace('["design"]', '["law"]'))
    found = faults(read_instance, path, solvable=True)
    assert len(found) == 5
    for part in ("at least 0", "'colour'", "cycle", "'lunch'", "'law'"):
        assert_fault(found, "line", part)


def test_json_faults_have_lines_too(tmp_path):
    path = save(tmp_path / "a.json", edited(JSON, "4.5", "NaN"))
    line = JSON[: JSON.index("4.5")].count("\n") + 1
    assert_fault(faults(read_instance, path), f"line {line} (tasks #2, workload)", "finite")
    save(path, edited(JSON, "4.5", '4.5,\n"workload": 5'))
    assert_fault(faults(read_instance, path), f"line {line + 1}", f"twice, first on line {line}")


@pytest.mark.parametrize(
    ("text", "kind"), [("instances = []", "campaign"), ("dedication = 1", "plan")]
)
def test_another_kind_of_file_is_called_by_its_name(tmp_path, text, kind):
    (message,) = faults(read_instance, save(tmp_path / "a.toml", text))
    assert re.search(f"is a {kind}, not an instance", message)


def test_tables_keyed_by_name_are_told_the_right_shape(tmp_path):
    text = "[employees.ana]\nsalary = 1\n[tasks.plan]\nworkload = 1\n"
    assert_fault(faults(read_instance, save(tmp_path / "a.toml", text)), "line 3", "[[tasks]]")
