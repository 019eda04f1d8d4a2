"""Checking a file that may be an instance or a campaign."""

from pathlib import Path
from typing import NamedTuple

from tspmp_core.campaign import Campaign
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.campaigns import CAMPAIGN_ONLY_KEYS, is_campaign, parse_campaign
from tspmp_core.formats.instances import is_document, load, parse_instance
from tspmp_core.formats.text.documents import Document
from tspmp_core.formats.text.source import StrPath
from tspmp_core.formats.validation import UnsolvableError
from tspmp_core.model.instance import Instance


class CheckResult(NamedTuple):
    """What `check_file` found.

    Attributes:
        content: The instance or campaign, or None if the file could not be read. An instance
            whose only problem is a skill that nobody has is still given.
        problems: Every fault, as a `Diagnostic`. Empty if the file is ready to run.
    """

    content: Instance | Campaign | None
    problems: tuple[Diagnostic, ...] = ()


Verdict = CheckResult
"""Another name for `CheckResult`, which scripts written for 0.1.0 may use."""


def check_file(path: StrPath) -> CheckResult:
    """Check an instance or a campaign as strictly as running it would.

    Args:
        path: An instance in any format, or a campaign file. The content decides which.

    Returns:
        The file's `content` and its `problems`. Bad input, even a missing file, is listed there
        and not raised.
    """
    try:
        return CheckResult(_read(Path(path)))
    except InputError as error:
        return CheckResult(
            error.instance if isinstance(error, UnsolvableError) else None, error.diagnostics
        )


def _read(path: Path) -> Instance | Campaign:
    content = load(path)
    if isinstance(content, str) and is_document(content, path):
        # Searching the text first spares most instances, which can be large, a second parse.
        document = (
            Document(content, path) if any(key in content for key in CAMPAIGN_ONLY_KEYS) else None
        )
        if document and is_campaign(document.data):
            return parse_campaign(document)
    return parse_instance(content, path, solvable=True)
