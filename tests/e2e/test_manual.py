"""The README and the manual show what really happens."""

import re
import shlex
import subprocess
import sys

import pytest

from support.command import ROOT, tspmp
from tspmp_core import check_algorithm, read_instance, solve

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("benchmarks/**/*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("example", range(2))
def test_the_api_examples_run(example):
    code = blocks(ROOT / "docs" / "api.md", "python")[example]
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, timeout=180)


def test_the_readme_shows_the_demo_s_real_table():
    for _ in range(2):
        table = tspmp("run", "examples/demo.toml", cwd=ROOT).stdout
        assert "20/20" in table
        assert table in blocks(ROOT / "README.md", "console")[0]


def save_files(page, folder):
    """Save each block that has a title under that name."""
    text = page.read_text("utf-8")
    for title, block in re.findall(r'^```\w+ title="(.+?)"\n(.*?)^```', text, re.M | re.S):
        (folder / title).write_text(block, "utf-8")


def test_the_readme_s_algorithm_conforms_and_finds_a_feasible_plan(tmp_path):
    save_files(ROOT / "README.md", tmp_path)
    check = check_algorithm(tmp_path / "mine.py")
    assert (check.problems, check.notes) == ([], [])
    assert solve(read_instance(ROOT / "examples/project.toml"), tmp_path / "mine.py").score.feasible


@pytest.mark.parametrize(
    ("name", "starter"), [("plugins.md", "mine.py"), ("models.md", "model.py")]
)
def test_the_pages_on_own_code_show_what_their_commands_print(tmp_path, name, starter):
    page = ROOT / "docs" / name
    save_files(page, tmp_path)
    for block in blocks(page, "console"):
        command, *lines = block.splitlines()
        done = tspmp(*shlex.split(command)[2:], code=2 * ("wrong" in command), cwd=tmp_path)
        # A busy machine makes `check` shorten its runs.
        shown = {line for line in lines if not line.startswith("  Tried in")}
        assert shown <= {*done.stdout.splitlines(), *done.stderr.splitlines()}
    tspmp("check", starter, cwd=tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
