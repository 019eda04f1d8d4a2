"""The README and the API page show what really happens."""

import re
import subprocess
import sys

import pytest

from support.command import ROOT, tspmp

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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
