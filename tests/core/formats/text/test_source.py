# ruff: noqa: RUF001 (other scripts are the subject here)

import pytest

from support.files import (
    CONF,
    PROJECT,
    TABLES,
    TOML,
    assert_fault,
    csv_folder,
    faults,
    save,
)
from tspmp_core import read_campaign, read_instance, read_plan

SAVED = [
    *((encoding, "", "\n") for encoding in ("utf-8-sig", "utf-16", "utf-32", "cp1252")),
    ("utf-16-be", "\ufeff", "\r\n"),
    ("utf-16-le", "", "\r\n"),
    ("utf-16-be", "", "\n"),
    ("utf-8", "", "\r\n"),
    ("utf-8", "", "\r"),
]
CAMPAIGN = 'name = "Ana"\ninstances = ["a.conf"]\nseeds = 2\n[[configurations]]\nname = "c"\n'


@pytest.mark.parametrize(("encoding", "mark", "line_end"), SAVED)
def test_every_reader_takes_every_way_of_saving(tmp_path, encoding, mark, line_end):
    def resaved(text):
        return mark + text.replace("Ana", "Zoë").rstrip("\n").replace("\n", line_end)

    def file(name, text):
        return save(tmp_path / name, resaved(text), encoding)

    project = read_instance(file("a b.TOML", TOML))
    assert project.teams[0].members == ("Zoë", "Ben")
    assert read_instance(file("a b.JSON", PROJECT.model_dump_json(indent=1))) == project
    tables = {name: resaved(text) for name, text in TABLES.items()}
    assert read_instance(csv_folder(tmp_path / "a b", encoding, **tables)) == project
    assert read_instance(file("a.conf", f"# Ana\n{CONF}")).teams[0].tasks == ("k2",)
    assert read_campaign(file("c.toml", CAMPAIGN)).name == "Zoë"
    plan = file("p.CSV", ",plan,build,ship\nBen,0,1,0\nAna,1,0,1\n")
    assert read_plan(plan, project) == ((1, 0, 1), (0, 1, 0))


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1252", "José Müller-Sørensen"),
        ("cp1252", "O’Neill"),
        ("cp1250", "Małgorzata Żółć"),
        ("cp1250", "Jiří Dvořák"),
        ("cp1254", "Ayşe Işık"),
        ("cp1251", "Иван Петров"),
        ("cp1251", "Ольга"),
        ("cp1253", "Ελένη Παπαδοπούλου"),
        ("cp1256", "محمد علي"),
        ("cp932", "田中 テスト"),
        ("gbk", "张伟"),
        ("cp949", "김민수"),
        ("cp950", "陳大文"),
        ("mac_roman", "José Müller"),
        ("cp850", "José Müller"),
    ],
)
def test_a_code_page_is_recognised_and_mentioned(tmp_path, notices, page, name):
    path = save(tmp_path / "a.toml", TOML.replace("Ana", name), page)
    assert read_instance(path).employees[0].name == name
    assert_fault(notices, f"read as {page}", "save it as UTF-8")


def test_a_stray_byte_does_not_garble_utf8(tmp_path):
    text = TOML.replace("Ana", "Zoë Çağrı").encode()
    path = tmp_path / "a.toml"
    path.write_bytes(b"# caf\xe9\n" + text)
    assert read_instance(path).employees[0].name == "Zoë Çağrı"
    path.write_bytes(text.replace(b"ship", b"caf\xe9"))
    assert_fault(faults(read_instance, path), "line 19", "mixes UTF-8")


def test_files_that_cannot_be_read(tmp_path):
    save(tmp_path / "project.toml", TOML)
    assert_fault(faults(read_instance, tmp_path / "projekt.toml"), "no such", "'project.toml'?")
    assert_fault(faults(read_campaign, tmp_path), "cannot be read")
    assert_fault(faults(read_instance, tmp_path / ("x" * 300)), "cannot be read")
    assert_fault(faults(read_instance, save(tmp_path / "a.png", "\x89PNG\0\0\r\0I")), "not a text")
    old = save(tmp_path / "a.xls", "\xd0\xcf\x11\xe0", "latin-1")
    assert_fault(faults(read_instance, old), "Save it as .xlsx")
