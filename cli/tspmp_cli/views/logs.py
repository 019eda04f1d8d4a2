"""A campaign's failures with their tracebacks, and what its jobs printed."""

from __future__ import annotations

import textwrap
from dataclasses import replace
from typing import TYPE_CHECKING

from tspmp_cli.console import say, show, show_json
from tspmp_cli.options.common import Format
from tspmp_core.text import count

if TYPE_CHECKING:
    from tspmp_worker import Client, FailureLog, Logs


def show_logs(logs: Logs, job: str, form: Format) -> None:
    """Print the failures, and the output of the jobs that have `job` in their names."""
    from tspmp_worker.status import causes_first

    chosen = tuple(one for one in logs.outputs if job in one.job)
    if form == Format.JSON:
        show_json(replace(logs, outputs=chosen).to_json() | {"full": logs.full})
        return
    sections = [
        f"{count(one.jobs, 'job')} failed, first {_describe(one, one.traceback)}"
        for one in causes_first(logs.failures)
    ]
    sections += [
        f"{count(one.jobs, 'job')} failed on one worker and will be tried on another, first "
        + _describe(one, one.traceback)
        for one in logs.retrying
    ]
    sections += [f"{one.job} printed:\n{_indented(one.output)}" for one in chosen]
    if sections:
        show("\n\n".join(sections))
    else:
        say(
            f"No job has failed, and none {f'with {job!r} in its name ' if job else ''}has printed."
        )
    if logs.full:
        say(f"Output is kept for {count(len(logs.outputs), 'job')}. That of later ones is dropped.")


def first_failure(client: Client, name: str) -> str:
    """One of the failures so far, for a user who is watching."""
    for failure in client.logs(name, outputs=False).failures:
        if failure.host:
            return f"A job has failed: {_describe(failure, without_heading(failure.traceback))}"
    return "A job has failed."


def without_heading(traceback: str) -> str:
    """A user's traceback for standard error, where Python's heading would suggest our crash."""
    return traceback.replace("Traceback (most recent call last):\n", "")


def _describe(failure: FailureLog, traceback: str) -> str:
    where = f", on {failure.host}" if failure.host else ""
    lines = [f"{failure.example}{where}:", _indented(traceback or failure.reason)]
    if failure.output:
        lines += ["It had printed:", _indented(failure.output)]
    return "\n".join(lines)


def _indented(text: str) -> str:
    """Indented, so that no line of a job's can pass for one of ours."""
    return textwrap.indent(text.replace("\r\n", "\n").expandtabs().rstrip(), "  ")
