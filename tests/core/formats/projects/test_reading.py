"""Telling formats apart, and XML that is odd, broken or hostile."""

import random
import re

import pytest

from support.files import assert_fault, edited, faults, save
from support.project_files import (
    DECLARATION,
    FULL_GAN,
    FULL_MSPDI,
    gan,
    gan_task,
    line_of,
    mspdi,
    node,
    read,
    task,
)
from tspmp_core import InputError, limits, read_instance

COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500)
FOREIGN = [
    ("a.mpp", COMPOUND_FILE, "Microsoft Project file", "Save As"),
    ("a.bin", COMPOUND_FILE + b"MSProject.MPP14", "Microsoft Project file", "Save As"),
    ("a.xlsx", COMPOUND_FILE, "encrypted workbook", ".xlsx"),
    ("a.TJP", b'project a "A" 2030-01-01 +1m', "TaskJuggler", "formats mspxml"),
    ("a.pod", b"\xac\xed\x00\x05", "ProjectLibre", "Save As"),
    ("a.xer", b"", "Primavera", "Export"),
    ("a.txt", b"ERMHDR\t19.12\t2030-01-01", "Primavera", "Export"),
    ("a.mpx", b"MPX,Microsoft Project,4.0,ANSI", "exchange file", "Microsoft Project XML"),
    ("a.oplx", b"PK\x03\x04", "OmniPlan", "Microsoft Project XML"),
    ("a.planner", b'<project mrproject-version="2"><tasks/></project>', "Planner", "MPXJ"),
    ("a.xml", b'<APIBusinessObjects xmlns="x"><Project/></APIBusinessObjects>', "Primavera", "P6"),
    ("a.xml", b'<?xml version="1.0"?><!DOCTYPE kplato><kplato/>', "Calligra", "spreadsheet"),
    ("a.xml", b"<Workbook/>", "spreadsheet", ".xlsx"),
    ("a.xml", b"<rss><channel/></rss>", "Jira", "CSV"),
    ("a.gan", b"\n<!DOCTYPE html><html><br></html>", "web page", "raw file"),
    ("a.gan", b"<html><br></html>", "web page", "raw file"),
    ("pom.xml", b"<project><modelVersion/></project>", "<project> has no tasks", "GanttProject"),
]


@pytest.mark.parametrize(("name", "content", "kind", "remedy"), FOREIGN, ids=lambda v: v[:12])
def test_other_formats_are_named(tmp_path, name, content, kind, remedy):
    (tmp_path / name).write_bytes(content)
    assert_fault(faults(read_instance, tmp_path / name), name, kind, remedy)


@pytest.mark.parametrize("name", ["a.GAN", "a.xml", "a.mpp", "a.txt", "a"])
@pytest.mark.parametrize("text", [FULL_GAN, FULL_MSPDI], ids=["gan", "mspdi"])
def test_the_content_decides_the_format(tmp_path, name, text):
    assert read_instance(save(tmp_path / name, text)).digest() == read(tmp_path, text).digest()


@pytest.mark.parametrize(
    ("name", "declared", "actual"),
    [
        ("Façade", "UTF-8", "utf-8-sig"),
        ("Façade", "UTF-16", "utf-16"),
        ("Façade", "UTF-16", "utf-16-be"),
        ("Façade", "UTF-16", "utf-8"),
        ("Façade", "ISO-8859-1", "utf-8"),
        ("Cœur", "ISO-8859-1", "cp1252"),
        ("Façade", "UTF-8", "cp1252"),
        ("Façade", "no-such-thing", "cp1252"),
        ("Façade", "zlib", "cp1252"),
        ("Façade", "cp037", "cp1252"),
        ("Façade", "unicode_escape", "cp1252"),
        ("План", "KOI8-R", "koi8-r"),
        ("設計", "Shift_JIS", "shift_jis"),
    ],
)
def test_encodings(tmp_path, name, declared, actual):
    text = gan([gan_task(1, name)]).replace("UTF-8", declared).replace("\n", "\r\n")
    assert read_instance(save(tmp_path / "a.gan", text, actual)).task_names == (name,)


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("a\x0bb&#1;c&#x0;d", "a b c d"),
        ("go &#55357;&#56960;&#x21;", "go 🚀!"),
        ("half &#55357;", "half \ufffd"),
        ("&#128640;&#70000;", "🚀\U00011170"),
        ("R&amp;D &#60;b&#62; &amp;#1;", "R&D <b> &#1;"),
        ("<![CDATA[a & <b>]]>", "a & <b>"),
        ("a<!-- b -->c", "ac"),
    ],
)
def test_characters(tmp_path, written, name):
    text = edited(mspdi([task(1, "NAME")]), "NAME", written)
    assert read(tmp_path, text).task_names == (name,)


@pytest.mark.parametrize(
    "doctype",
    [
        '<!DOCTYPE project [<!ENTITY e "inside">]>',
        '<!DOCTYPE project [<!ENTITY e SYSTEM "{uri}">]>',
        '<!DOCTYPE project [<!ENTITY % p SYSTEM "{uri}"> %p;]>',
        '<!DOCTYPE project SYSTEM "{uri}">',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_and_outside_references_are_refused(tmp_path, doctype, encoding):
    uri = save(tmp_path / "other.dtd", '<!ENTITY e "outside">').as_uri()
    text = gan([gan_task(1, "NAME")]).replace("NAME", "&e;")
    text = edited(text, DECLARATION, DECLARATION + doctype.format(uri=uri))
    (message,) = faults(read_instance, save(tmp_path / "a.gan", text, encoding))
    assert_fault([message], "line 2: has a DOCTYPE")


@pytest.mark.parametrize("text", ["", " \n"])
def test_an_empty_file_is_refused(tmp_path, text):
    assert_fault(faults(read, tmp_path, text), "shop.gan: is empty")


def test_an_included_file_is_not_read(tmp_path):
    uri = save(tmp_path / "other.xml", gan_task(2, "outside")).as_uri()
    include = f'<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="{uri}"/>'
    assert read(tmp_path, gan([gan_task(1, "a"), include])).task_names == ("a",)


@pytest.mark.parametrize(
    ("old", "new"), [("Launch", "R & D"), ("Launch", "&e;"), ("</tasks>", "</x>")]
)
def test_broken_xml_names_the_line(tmp_path, old, new):
    text = "\n\n" + FULL_GAN
    assert_fault(
        faults(read, tmp_path, edited(text, old, new)), line_of(text, old), "not valid XML"
    )


@pytest.mark.parametrize("text", [DECLARATION, "tasks", FULL_GAN[:300]])
def test_a_file_that_is_no_xml_is_refused(tmp_path, text):
    assert_fault(faults(read, tmp_path, text), "shop.gan, line ", "not valid XML")


MANY_SKILLS = node("taskproperties", node("taskproperty", name="Skills", defaultvalue="a," * 999))
TOO_LARGE = {
    "16 MiB": lambda: gan([" " * limits.FILE_BYTES]),
    "33 levels of nesting": lambda: "<project>" * 100_000,
    "levels of nesting": lambda: "<Project>" + "<Baseline>" * 100_000,
    "levels of tasks": lambda: mspdi([task(n, f"k{n}", level=n) for n in range(1, 99)]),
    "elements and attributes": lambda: gan(
        ["<a " + " ".join(f'a{n}=""' for n in range(999)) + "/>"] * 501
    ),
    "character references": lambda: gan(["&#1;" * (limits.VALUES + 1)]),
    "listed skills": lambda: gan([MANY_SKILLS, *(gan_task(n, n) for n in range(600))]),
    "5,001 tasks": lambda: gan([gan_task(n, n) for n in range(limits.TASKS + 1)]),
    "1,001 employees": lambda: gan([gan_task(1, "a")], ["<resource/>"] * 1001),
}


@pytest.mark.parametrize("part", TOO_LARGE)
def test_too_large_a_file_is_refused(tmp_path, part):
    (message,) = faults(read, tmp_path, TOO_LARGE[part]())
    assert_fault([message], part, "limit")


ODD_VALUES = ["", "0", "1", "2", "3", "-1", "100", "0.001", "1e15", "1e-320", "x", "٣", "x" * 300]
ODD_VALUES += ["true", "PT0H", "P999999999999Y", "0001-01-01", "9999-12-31T23:59", "Ana", "&#0;"]


def mutated(text, rng):
    """`text` with a few values replaced, or lines dropped, repeated or moved."""
    for _ in range(rng.randint(1, 4)):
        if rng.random() < 0.7:
            found = rng.choice(list(re.finditer(r'(?<==")[^"]*(?=")|(?<=>)[^<\n]+(?=</)', text)))
            text = text[: found.start()] + rng.choice(ODD_VALUES) + text[found.end() :]
        else:
            lines = text.split("\n")
            line = rng.choice([line for line in lines if re.search("/>|.</", line)])
            if rng.random() < 0.5:
                lines.remove(line)
            lines.insert(rng.randrange(2, len(lines)), line)
            text = "\n".join(lines)
    return text


@pytest.mark.parametrize("text", [FULL_GAN, FULL_MSPDI], ids=["gan", "mspdi"])
def test_a_damaged_file_is_refused_or_can_be_staffed(tmp_path, notices, text):
    rng, outcomes = random.Random(0), []
    for _ in range(120):
        try:
            instance = read(tmp_path, mutated(text, rng))
        except InputError as error:
            outcomes.append(all(fault.source for fault in error.diagnostics) and "refused")
            continue
        outcomes.append("read")
        for one in instance.tasks:
            assert not one.max_people or len(one.skills) <= one.max_people, one
    assert set(outcomes) == {"read", "refused"}
