"""Checking a file that may be an instance, a campaign or an algorithm."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, Unpack

from tspmp_core.campaigns.campaign import Campaign
from tspmp_core.conformance.checking import PATIENCE, check_algorithm
from tspmp_core.conformance.findings import AlgorithmCheck
from tspmp_core.errors import Diagnostic, InputError, notify
from tspmp_core.formats.campaigns import CAMPAIGN_ONLY_KEYS, is_campaign, is_tuning, parse_campaign
from tspmp_core.formats.instances import is_document, load, parse_instance
from tspmp_core.formats.read_options import Choices, ReadOptions
from tspmp_core.formats.tables.columns import ColumnUse
from tspmp_core.formats.text.documents import Document
from tspmp_core.formats.text.source import StrPath, bad_file
from tspmp_core.formats.tuning import parse_tuning
from tspmp_core.formats.validation import UnsolvableError
from tspmp_core.model.conflicts import conflicts_under, waiting_rules
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings
from tspmp_core.text import and_list, is_algorithm_file
from tspmp_core.tuning.definition import Tuning
from tspmp_core.usercode.loading import announcing_code


class CheckResult(NamedTuple):
    """What `check_file` found.

    Attributes:
        content: The instance, the campaign, the tuning or the check of an algorithm, or None if
            the file could not be read. An instance whose only problem is a skill that nobody has
            is still given.
        problems: Every fault, as a `Diagnostic`. Empty if the file is ready to run.
    """

    content: Instance | Campaign | Tuning | AlgorithmCheck | None
    problems: tuple[Diagnostic, ...] = ()


Verdict = CheckResult
"""Another name for `CheckResult`, which scripts written for 0.1.0 may use."""


def check_file(
    path: StrPath,
    *,
    patience: float = PATIENCE,
    people: StrPath | None = None,
    on_column: Callable[[ColumnUse], None] | None = None,
    on_rows: Callable[[Mapping[str, int]], None] | None = None,
    **choices: Unpack[Choices],
) -> CheckResult:
    """Check an instance or a campaign as strictly as running it would, or try out an algorithm.

    Args:
        path: An instance in any format, a campaign or a tuning. The content decides which.
            A `.py` file goes through `check_algorithm`, which runs it. A campaign's algorithm
            files are run too, and a notice on the `tspmp` logger names each.
        patience: For `check_algorithm`.
        people: For `read_instance`. It is a problem with a campaign or an algorithm.
        on_column: Called for each column of a table, with a named tuple that says what became of
            it: `file`, `sheet`, `letter`, `heading`, `table`, and `field` (None if it is ignored).
        on_rows: Called with how many rows of a task table are `tasks`, `summaries` and so on.
        **choices: For `read_instance`.

    Returns:
        The file's `content` and its `problems`. Bad input, even a missing file, is listed there
        and not raised.
    """
    if is_algorithm_file(str(Path(path))):
        if people is not None:
            return CheckResult(None, _no_use_for_people(Path(path)).diagnostics)
        check = check_algorithm(path, patience=patience)
        is_loaded = check.revision is not None or check.code_digest
        return CheckResult(check if is_loaded else None, tuple(check.problems))
    try:
        with announcing_code():
            return CheckResult(
                _read(Path(path), people, on_column, ReadOptions(**choices, on_rows=on_rows))
            )
    except InputError as error:
        return CheckResult(
            error.instance if isinstance(error, UnsolvableError) else None, error.diagnostics
        )


def _no_use_for_people(path: Path) -> InputError:
    remedy = "`tspmp convert TASKS project.toml --people FILE` makes a whole instance."
    return bad_file(path, "is no instance, so it takes no --people", remedy)


def _read(
    path: Path,
    people: StrPath | None,
    on_column: Callable[[ColumnUse], None] | None,
    options: ReadOptions,
) -> Instance | Campaign | Tuning:
    content = load(path)
    if isinstance(content, str) and is_document(content, path):
        # Searching the text first spares most instances, which can be large, a second parse.
        document = (
            Document(content, path) if any(key in content for key in CAMPAIGN_ONLY_KEYS) else None
        )
        if document and (is_tuning(document.data) or is_campaign(document.data)):
            if people is not None:
                raise _no_use_for_people(path)
            return parse_tuning(document) if is_tuning(document.data) else parse_campaign(document)
    instance = parse_instance(content, path, True, people, on_column, options)
    settings = ModelSettings().on(instance)
    if "overwork" not in settings.model_fields_set and (rules := waiting_rules(instance)):
        notify(
            f'{path}: for {and_list(list(rules))}, give --overwork wait or set overwork = "wait".'
        )
        settings = settings.model_copy(update={"overwork": "wait"})
    if conflicts := list(conflicts_under(instance, settings)):
        raise InputError(*conflicts).within(str(path))
    return instance
