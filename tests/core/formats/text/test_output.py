import os

import pytest

from support.files import assert_fault, faults, save
from tspmp_core.formats.text.output import replacing


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = save(tmp_path / "a.txt", "old")

    def write_half():
        with replacing(path) as temporary:
            temporary.write_text("ne")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.txt", "old")]


def test_replacing_keeps_links_permissions_and_pipes(tmp_path):
    real, link, pipe = save(tmp_path / "real", "old"), tmp_path / "link", tmp_path / "pipe"
    real.chmod(0o600)
    link.symlink_to(real)
    with replacing(link) as temporary:
        temporary.write_text("new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )
    os.mkfifo(pipe)
    with replacing(pipe) as same:
        assert same == pipe


def test_replacing_explains_a_bad_place(tmp_path):
    assert_fault(faults(replacing(tmp_path / "no" / "a.csv").__enter__), "does not exist")
    assert_fault(faults(replacing(tmp_path).__enter__), "is a folder")
