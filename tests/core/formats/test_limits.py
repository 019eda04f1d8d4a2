import zipfile

import pytest

from support.files import (
    CONF,
    PROJECT,
    TOML,
    assert_fault,
    csv_folder,
    faults,
    save,
    sheets,
    workbook,
)
from tspmp_core import (
    Instance,
    Task,
    limits,
    read_campaign,
    read_instance,
    read_plan,
    write_instance,
)
from tspmp_core.formats import campaigns
from tspmp_core.instances.overview import overview

TOO_LARGE = {
    "count.conf": (CONF.replace("task.number=3", "task.number=2000000000"), "line 10"),
    "skills.conf": (CONF.replace("\nskill.number=2", "\nskill.number=" + "9" * 200), "10,000"),
    "lines.conf": ("\n" * 600_000 + CONF, "lines"),
    "bytes.conf": ("#" * (limits.FILE_BYTES + 1), "16 MiB"),
    "lists.json": ("[" * 100_000, "nested"),
    "objects.json": ('{"a":' * 10_000, "nested"),
    "lists.toml": ("a = " + "[" * 100_000, "nested"),
    "dotted.toml": ('a."b".' * 100_000 + "c = 1", "nested"),
    "values.json": ("[" + "0," * 600_000 + "0]", "values"),
    "keys.json": ("{" + '"k": 1,' * 60_000 + '"k": 1}', "60,001 keys"),
    "keys.toml": ("k = 1\n" * 60_000, "60,000 keys"),
    "tasks.toml": (TOML + '[[tasks]]\nname = "k"\n' * limits.TASKS, "5,003 tasks"),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_too_large_a_file_is_refused(tmp_path, name):
    text, part = TOO_LARGE[name]
    (message,) = faults(read_instance, save(tmp_path / name, text))
    assert_fault([message], "limit", part)


def test_too_large_tables_and_plans_are_refused(tmp_path):
    tasks = "Task,Workload\n" + "k,1\n" * (limits.TASKS + 2)
    assert_fault(faults(read_instance, csv_folder(tmp_path, tasks=tasks)), "5,002 tasks")
    assert_fault(faults(read_plan, save(tmp_path / "p.json", "[" * 9999), PROJECT), "nested")


def test_a_workbook_is_measured_before_it_is_read(tmp_path):
    far = workbook(
        tmp_path / "far.xlsx", sheets(), lambda book: book["tasks"].cell(10**6, 16384, 1)
    )
    assert_fault(faults(read_instance, far), "cell XFD1000000", "limit")
    path = workbook(tmp_path / "packed.xlsx", sheets())
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/padding.xml", bytes(limits.UNPACKED_BYTES + 2**20))
    assert_fault(faults(read_instance, path), "unpacked", "limit")


@pytest.mark.parametrize(
    ("seeds", "values", "part"),
    [(1, 2000, "8,000,000,000 configurations"), (10**6, 10, "1,000,000,000 jobs")],
)
def test_a_campaign_is_measured_before_it_is_expanded(tmp_path, monkeypatch, seeds, values, part):
    monkeypatch.delattr(campaigns.ConfigurationTable, "expand")
    monkeypatch.delattr(campaigns.ListedFile, "read")
    save(tmp_path / "a.conf", CONF)
    text = f'instances = ["a.conf"]\nseeds = {seeds}\n[[configurations]]\nname = "c"\n'
    for key in ("population", "iterations", "penalty"):
        text += f"sweep.{key} = {list(range(1, values + 1))}\n"
    assert_fault(faults(read_campaign, save(tmp_path / "c.toml", text)), part, "limit")


def test_ten_million_jobs_are_allowed(tmp_path):
    save(tmp_path / "a.conf", CONF)
    text = 'instances = "a.conf"\nseeds = 10_000_000\nconfigurations = [{ name = "c" }]'
    assert read_campaign(save(tmp_path / "c.toml", text)).total == 10**7


@pytest.mark.parametrize("suffix", [".conf", ".toml", ".json", ".xlsx", ""])
def test_a_chain_of_2000_tasks_loads(tmp_path, suffix):
    tasks = [
        Task(name=f"k{j}", workload=1, after=[f"k{j + 1}"][: 2000 - j]) for j in range(1, 2001)
    ]
    write_instance(Instance(employees=PROJECT.employees, tasks=tasks), tmp_path / f"a{suffix}")
    assert overview(read_instance(tmp_path / f"a{suffix}")).critical_workload == 2000
