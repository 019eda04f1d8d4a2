"""Checking a file that may be an instance or a campaign."""

from pathlib import Path
from typing import NamedTuple

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.campaigns import OWN_KEYS, is_campaign, parse_campaign
from tspmp_core.formats.instances import is_document, load, parse_instance
from tspmp_core.formats.text.documents import Document
from tspmp_core.formats.text.source import StrPath
from tspmp_core.formats.validation import Unsolvable
from tspmp_core.model.campaign import Campaign
from tspmp_core.model.instance import Instance


class Verdict(NamedTuple):
    """Every problem of a file, and its `content` if that could be made out."""

    content: Instance | Campaign | None
    problems: tuple[Diagnostic, ...] = ()


def check_file(path: StrPath) -> Verdict:
    """Read an instance or a campaign as it would be read to run it, without raising."""
    try:
        return Verdict(_read(Path(path)))
    except InputError as error:
        return Verdict(error.instance if isinstance(error, Unsolvable) else None, error.diagnostics)


def _read(path: Path) -> Instance | Campaign:
    content = load(path)
    if isinstance(content, str) and is_document(content, path):
        # A large instance is slow to parse, and seldom has one of these words.
        document = Document(content, path) if any(key in content for key in OWN_KEYS) else None
        if document and is_campaign(document.data):
            return parse_campaign(document)
    return parse_instance(content, path, solvable=True)
