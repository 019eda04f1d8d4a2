"""Round trips of arbitrary instances, and readers fed with damaged files."""

import copy
import io
import json
import os
import random
import re
import tomllib
import zipfile
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.files import CONF, PROJECT, TABLES, TOML, csv_folder, save, sheets, workbook
from tspmp_core import (
    Employee,
    InputError,
    Instance,
    Task,
    Team,
    generate,
    read_campaign,
    read_instance,
    read_plan,
    write_instance,
)
from tspmp_core.formats.text.names import fold, tidy

ROUNDS = int(os.environ.get("TSPMP_FUZZ_ROUNDS", "200"))

awkward = [
    ";",
    "a;b",
    "none",
    "-",
    "all",
    "#1",
    "1",
    "1.0",
    "Task",
    "_x0041_",
    "[]",
    "['a']",
    "a (b",
    "c)",
]
letters = st.sampled_from("abé名 ,;\"'=+-@#\\()[]<&|\t、") | st.characters(categories="LNPS")
names = (st.sampled_from(awkward) | st.text(letters, min_size=1, max_size=6).map(tidy)).filter(bool)
indexes = st.lists(names, min_size=1, max_size=4, unique_by=fold)
amounts = st.floats(0, 1e15) | st.integers(0, 99_999).map(lambda n: n / 1000)
shares = st.just(1.0) | st.floats(1e-6, 1)
own_settings = st.fixed_dictionaries(
    {},
    optional={
        "overwork": st.sampled_from(["wait", "penalise"]),
        "delay_cost": amounts,
        "levels": st.just(3),
    },
)


@st.composite
def instances(draw):
    def some(pool, least=0):
        return draw(st.lists(st.sampled_from(pool), min_size=least, unique=True)) if pool else []

    people, work, skills = draw(indexes), draw(indexes), draw(indexes)
    tasks = [
        Task(
            name=name,
            workload=draw(amounts),
            skills=some(skills),
            after=some(work[:j]),
            max_people=draw(st.none() | st.integers(1, 2000)),
        )
        for j, name in enumerate(work)
    ]
    return Instance(
        name="a",
        employees=[
            Employee(name=n, salary=draw(amounts), skills=some(skills), availability=draw(shares))
            for n in people
        ],
        tasks=draw(st.permutations(tasks)),
        teams=[
            Team(
                name=name,
                members=some(people, 1),
                factor=draw(st.floats(1e-6, 1e6)),
                tasks=some(work) or None,
            )
            for name in draw(st.lists(st.none() | names, max_size=1))
        ],
        skills=draw(st.sampled_from([skills, []])),
        time_unit=draw(st.sampled_from([None, "hour", "month"])),
        settings=draw(own_settings),
    )


@settings(max_examples=ROUNDS // 3)
@given(instance=instances())
def test_a_round_trip_keeps_any_named_instance(tmp_path_factory, instance):
    folder = tmp_path_factory.mktemp("trip")
    for name in ("a.toml", "a.json", "a.xlsx", "a"):
        write_instance(instance, folder / name)
        assert read_instance(folder / name) == instance


@pytest.mark.parametrize("seed", range(5))
def test_a_tour_of_all_formats_keeps_a_conf(tmp_path, seed):
    instance = start = generate(12, 4, 70, seed=seed, teams=2, task_skills=(0, 3))
    for name in ("a.conf", "a.xlsx", "a.toml", "a", "a.json", "b.conf"):
        write_instance(instance, tmp_path / name)
        instance = read_instance(tmp_path / name)
    assert instance.digest() == start.digest()


CAMPAIGN = """\
name = "c"
instances = ["a.conf"]
seeds = [1, 2]
[defaults]
sweep = { algorithm = ["pbil", "ga"] }
[[configurations]]
name = "one"
levels = 3
sweep.teams = [[{ members = ["e1"], factor = 2.0, tasks = ["k1"] }]]
"""
PLAN = {"employees": ["Ana", "Ben"], "dedication": [[1, 0.5, 0], [0, "50%", 1]]}
SCRAPS = [
    *(bytes([character]) for character in b"\0\n\r\t \"'\\=:,;.#%[]{}-019e\xff\xe9"),
    *(b"\xff\xfe", b"\\ud800", b"\\u0000", b"nan", b"1e999", b"9" * 30, b"-1", b"true", b"null"),
    *("²".encode(), "٣".encode(), b""),
]
VALUES = [
    None,
    True,
    -1,
    0,
    1e308,
    10**400,
    "",
    " ",
    "\ud800",
    "Ana",
    "/",
    "~x",
    [],
    [[]],
    [{}],
    {},
]


def damage_bytes(rng, content):
    for _ in range(rng.randint(1, 3)):
        tokens = re.split(rb"([^\w])" if rng.random() < 0.8 else rb"(\n)", content)
        at = rng.randrange(len(tokens))
        tokens[at] = rng.choice([rng.choice(SCRAPS), rng.choice(tokens), tokens[at] * 2])
        content = b"".join(tokens[: at if rng.random() < 0.03 else None])
    return content


def damage_data(rng, data):
    """`data` as JSON, with one of its values replaced or removed."""
    holder = data = copy.deepcopy(data)
    while True:
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not isinstance(holder[key], list | dict) or rng.random() < 0.25:
            break
        holder = holder[key]
    holder[key] = rng.choice(VALUES)
    if rng.random() < 0.1:
        del holder[key]
    return json.dumps(data).encode()


def damage_workbook(rng, content):
    if rng.random() < 0.2:
        return damage_bytes(rng, content)
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(out, "w") as new:
        victim = rng.choice([name for name in old.namelist() if name.startswith("xl/")])
        for name in old.namelist():
            new.writestr(
                name, damage_bytes(rng, old.read(name)) if name == victim else old.read(name)
            )
    return out.getvalue()


def read_table(path):
    return read_instance(path.parent, solvable=True)


def read_our_plan(path):
    return read_plan(path, PROJECT)


TARGETS = {
    "b.conf": (read_instance, damage_bytes, CONF.encode()),
    "b.toml": (read_instance, damage_bytes, TOML.encode()),
    "b.json": (read_instance, damage_data, tomllib.loads(TOML) | {"skills": ["design"]}),
    "b.xlsx": (read_instance, damage_workbook, None),
    **{f"t/{key}.csv": (read_table, damage_bytes, text.encode()) for key, text in TABLES.items()},
    "c.toml": (read_campaign, damage_bytes, CAMPAIGN.encode()),
    "c.json": (read_campaign, damage_data, tomllib.loads(CAMPAIGN)),
    "p.json": (read_our_plan, damage_data, PLAN),
    "p.csv": (read_our_plan, damage_bytes, b"Who,plan,build,ship\nAna,1,50%,0\nBen,0,0.5,1\n"),
}


@pytest.mark.parametrize("name", TARGETS)
def test_a_damaged_file_is_read_or_refused_with_its_name(tmp_path, name):
    read, damage, sample = TARGETS[name]
    sample = sample or workbook(tmp_path / name, sheets()).read_bytes()
    save(tmp_path / "a.conf", CONF)
    csv_folder(tmp_path / "t")
    outcomes = Counter()
    for seed in range(ROUNDS):
        (tmp_path / name).write_bytes(damage(random.Random(seed), sample))
        try:
            read(tmp_path / name)
            outcomes["read"] += 1
        except InputError as error:
            outcomes["refused" if all(d.source for d in error.diagnostics) else str(error)] += 1
    assert set(outcomes) == {"read", "refused"}
