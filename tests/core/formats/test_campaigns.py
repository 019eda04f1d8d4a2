import json
import subprocess
import sys
import tomllib

import pytest

from support.command import REFERENCE, ROOT
from support.files import CONF, TOML, assert_fault, csv_folder, edited, faults, save
from tspmp_core import read_campaign, solve

CAMPAIGN = """\
name = "study"
instances = ["a.conf"]
seeds = [3, 5]
[defaults]
levels = 5
[[configurations]]
name = "one"
"""


@pytest.fixture
def read(tmp_path):
    save(tmp_path / "a.conf", CONF)

    def read(more="", **keys):
        text = CAMPAIGN + more
        for key, value in keys.items():
            old = next(line for line in text.splitlines() if line.startswith(key))
            text = text.replace(old, value)
        return read_campaign(save(tmp_path / "c.toml", text))

    return read


def names(entries):
    return [entry.name for entry in entries]


def test_a_campaign_in_toml_or_json(read, tmp_path):
    campaign = read('[[configurations]]\nname = "two"\nlevels = 3\niterations = 9')
    assert (campaign.name, campaign.seeds, campaign.total) == ("study", (3, 5), 4)
    assert [one.model.levels for one in campaign.configurations] == [5, 3]
    assert [one.settings["iterations"] for one in campaign.configurations] == [300, 9]
    as_json = json.dumps(tomllib.loads((tmp_path / "c.toml").read_text()))
    assert read_campaign(save(tmp_path / "c.json", as_json)) == campaign


def test_a_sweep_has_names_that_outlast_new_values(read):
    small = read("sweep = { mutation_rate = [0.02], learning_rate = [0.1, 1] }").configurations
    assert names(small) == [f"one:learning_rate={rate},mutation_rate=0.02" for rate in (0.1, 1)]
    assert small[0].sweep == {"learning_rate": 0.1, "mutation_rate": 0.02}
    large = read("sweep = { learning_rate = [0.5, 1.0, 0.1], mutation_rate = [0.3, 0.02] }")
    assert large.total == 12
    assert all(one in large.configurations for one in small)


def test_teams_can_be_swept(read):
    pair = '{ members = ["e1", "e2"], factor = 0.5 }'
    single = '{ members = ["e1"], factor = 2, tasks = ["k1", "k3"] }'
    swept = read(f"sweep.teams = [[], {pair}, [{pair}, {single}]]").configurations
    labels = ["none", "e1+e2:0.5", "e1+e2:0.5/e1:2@k1+k3"]
    assert names(swept) == [f"one:teams={label}" for label in labels]
    assert [len(one.model.teams) for one in swept] == [0, 1, 2]


def test_a_setting_applies_to_the_algorithms_that_have_it(read):
    sweep = 'sweep = { algorithm = ["pbil", "random"], mutation_shift = [0.1, 0.2] }'
    pbil, _, random = read(sweep, levels="learning_rate = 0.3").configurations
    assert (pbil.name, pbil.settings["learning_rate"]) == (
        "one:algorithm=pbil,mutation_shift=0.1",
        0.3,
    )
    assert (random.name, "learning_rate" in random.settings) == ("one:algorithm=random", False)
    found = faults(read, 'algorithm = "random"', levels="learning_rate = 0.3")
    assert_fault(found, "line 5 (defaults, learning_rate)", "unknown key")


def test_a_configuration_overrides_a_default_sweep(read):
    campaign = read('[[configurations]]\nname = "two"\nlevels = 4', levels="sweep.levels = [2, 3]")
    assert names(campaign.configurations) == ["one:levels=2", "one:levels=3", "two"]


def test_globs_and_paths(read, tmp_path):
    for name in ("m/i10.conf", "m/i2.CONF", "m/deep/x.conf", "odd [1].conf"):
        save(tmp_path / name, CONF)
    save(tmp_path / "p.toml", TOML)
    csv_folder(tmp_path / "v1.2")
    paths = ["m/**/*.conf", "m\\i10.conf", "odd [1].conf", "*.toml", str(tmp_path / "v1.2")]
    campaign = read(instances=f"instances = {json.dumps(paths)}")
    assert names(campaign.instances) == ["x", "i2", "i10", "odd [1]", "p", "v1.2"]


def test_adding_an_instance_renames_none(read, tmp_path, notices):
    paths = ["a.conf", "a.cfg", "x/a.conf", "y/x/a.conf"]
    for path in paths:
        save(tmp_path / path, CONF)
    for size in range(1, 5):
        found = names(read(instances=f"instances = {paths[:size]}").instances)
        assert found == ["a", "a.cfg", "x/a", "x/a.conf"][:size]
    assert_fault(notices, "is called 'x/a'")


@pytest.mark.parametrize(
    ("more", "keys", "parts"),
    [
        ("learnig_rate = 1", {}, ["line 8", "unknown key", "Did you mean 'learning_rate'?"]),
        ("sweep.populaton = [1]", {}, ["line 8", "Did you mean 'population'?"]),
        ("seeds = 3", {}, ["line 8", "top of the file"]),
        ('algorithm = "pbl"', {}, ["line 8", "Did you mean 'pbil'?"]),
        ("population = 0", {}, ["line 8", "at least 1"]),
        ("population = 100_001", {}, ["line 8", "at most 100,000"]),
        ("learning_rate = nan", {}, ["line 8", "finite"]),
        ("sweep.population = [4,\n0]", {}, ["line 9", "at least 1"]),
        ("sweep.population = [4, 4]", {}, ["line 7", "named 'one:population=4'"]),
        ("sweep.population = []", {}, ["line 8", "at least 1 entry"]),
        ("sweep.population = 4", {}, ["line 8", "should be a list"]),
        ("population = 4\nsweep.population = [5]", {}, ["line 8", "both set and swept"]),
        ('teams = [{ members = ["e1"], factor = 0 }]', {}, ["line 8", "factor"]),
        ('teams = [{ members = [\n"e9"], factor = 2 }]', {}, ["line 9", "unknown employee 'e9'"]),
        ('[[configurations]]\nname = "one"', {}, ["line 9", "two configurations"]),
        ("[[configurations]]\nlevels = 3", {}, ["line 8", "name", "is missing"]),
        ("", {"levels": 'teams = [{members=["e1"], factor=2, tasks=["k9"]}]'}, ["line 5", "'k9'"]),
        ("", {"seeds": "seed = 3"}, ["line 3", "Did you mean 'seeds'?"]),
        ("", {"seeds": "seeds = [1, 1]"}, ["line 3", "listed 2 times"]),
        ("", {"seeds": "seeds = 0"}, ["line 3", "at least 1"]),
        ("", {"instances": 'instances = ["a.conf", "z/*"]'}, ["line 2", "no file matches 'z/*'"]),
        ("", {"instances": 'instances = ["aa.conf"]'}, ["line 2", "Did you mean 'a.conf'?"]),
        ("", {"instances": 'instances = ["b"]  # Ask Jo.'}, ["line 2", "says: Ask Jo."]),
        ("", {"instances": "instances = []"}, ["line 2", "at least one file"]),
    ],
)
def test_a_fault_names_its_line_and_cause(read, more, keys, parts):
    assert_fault(faults(read, more, **keys), "c.toml", *parts)


def test_faults_of_the_campaign_and_its_instances_come_together(read, tmp_path):
    save(tmp_path / "b.conf", edited(CONF, "employee.0.skill.0=0", "employee.0.skill.0=1"))
    more = 'sweep.population = [1, 2]\nteams = [{ members = ["Zed"], factor = 2 }]'
    found = faults(read, more, instances='instances = ["*.conf"]', seeds="seeds = -1")
    assert_fault(found, "b.conf, line 13", "nobody has")
    assert_fault(found, "c.toml, line 3")
    assert sum("'Zed'" in message for message in found) == 1


@pytest.mark.parametrize(("name", "text"), [("a.conf", CONF), ("a.toml", TOML)], ids=len)
def test_an_instance_is_not_a_campaign(tmp_path, name, text):
    assert_fault(faults(read_campaign, save(tmp_path / name, text)), "is an instance")


def test_reading_a_campaign_loads_nothing_heavy():
    code = (
        "import sys, tspmp_core; tspmp_core.read_campaign(sys.argv[1]);"
        "print(*{'numba', 'scipy', 'python_calamine', 'xlsxwriter'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, ROOT / "examples" / "demo.toml"]
    assert subprocess.check_output(command, text=True).split() == []


def test_every_job_of_the_demo_is_feasible():
    demo = read_campaign(ROOT / "examples" / "demo.toml")
    assert (demo.name, demo.total) == ("demo", 100)
    for one in demo.configurations:
        for seed in demo.seed_list:
            assert solve(demo.instances[0], "pbil", seed=seed, teams=one.model.teams).score.feasible


def test_the_paper_study_is_the_papers(public_instances, tmp_path):
    for folder in ("examples", "instances"):
        (tmp_path / folder).mkdir()
    text = (ROOT / "examples" / "paper-study.toml").read_text("utf-8")
    study = save(tmp_path / "examples" / "s.toml", text)
    assert_fault(faults(read_campaign, study), "Run `tspmp fetch` first")
    name = "inst10-5-10-5.conf"
    (tmp_path / "instances" / name).symlink_to(public_instances[name])
    reference = (REFERENCE / "paper-study.csv").read_text().splitlines()[1:]
    for one, line in zip(read_campaign(study).configurations, reference, strict=True):
        team = [f"{' '.join(t.members)},{t.factor}" for t in one.model.teams or ()] or [","]
        assert line.startswith(f"{one.name},{team[0]},")
