"""MkDocs hooks. They let the same Markdown serve in a clone and on the site."""

import os
import re
import sys
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

sys.path.insert(0, str(Path(__file__).parent))
from generated import commands, python_names

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
BORROWED = {
    "index.md": ROOT / "README.md",
    "changelog.md": ROOT / "CHANGELOG.md",
    "contributing.md": ROOT / "CONTRIBUTING.md",
    "reference-values.md": ROOT / "benchmarks" / "reference" / "README.md",
}
"""Pages of the site whose files are outside docs/."""
GENERATED = {"reference/commands.md": commands, "reference/python.md": python_names}
"""What is appended to these pages."""

_CODE_OR_LINK = re.compile(
    r"^```.*?^```|`[^`\n]*`|\[(?P<text>[^][]*)\]\((?P<path>[^)#:]+)(?P<anchor>#[^)]*)?\)",
    re.MULTILINE | re.DOTALL,
)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, source in BORROWED.items():
        files.append(File.generated(config, name, abs_src_path=str(source)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    name = page.file.src_uri
    markdown = _CODE_OR_LINK.sub(lambda found: _for_the_site(found, name), markdown)
    return "\n".join([markdown, *GENERATED[name]()]) if name in GENERATED else markdown


def _for_the_site(link: re.Match[str], page: str) -> str:
    """Point a link at its target's place on the site. One to a source file becomes plain text."""
    if not link["path"]:
        return link[0]
    target = (BORROWED.get(page, DOCS / page).parent / link["path"]).resolve()
    target = next((DOCS / name for name, source in BORROWED.items() if source == target), target)
    if target.is_relative_to(DOCS):
        path = os.path.relpath(target, (DOCS / page).parent)
        return f"[{link['text']}]({path}{link['anchor'] or ''})"
    return link["text"] if target.exists() else link[0]  # MkDocs reports the broken one.
