"""What came of a batch's jobs, and how the store's `record` operation takes it."""

import json
import socket
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple, Self

from tspmp_worker.store import pages


class JobFailure(NamedTuple):
    """Why a job has no run. A `final` failure is not worth a try on another worker."""

    reason: str
    place: str = ""
    traceback: str = ""
    output: str = ""
    final: bool = False

    @property
    def kind(self) -> str:
        return f"{self.reason}\n{self.place}"

    def described(self, example: str, configuration: int) -> dict[str, Any]:
        """As `count_failure` in the store takes it."""
        described = {"kind": self.kind, "jobs": 1, "example": example}
        if self == SKIPPED:
            return described | {"final": True}
        details = {"traceback": self.traceback, "output": self.output, "host": socket.gethostname()}
        return described | {
            "final": self.final,
            "configuration": configuration,
            "details": json.dumps(details),
        }


SKIPPED = JobFailure("not run, as the first 20 jobs of its configuration all failed", final=True)


class JobOutcome(NamedTuple):
    """One job's run, or else its `failure`. `plan` has the size of a plan either way.

    `configuration` is a slot of the manifest. `attachments` are by their kind, such as `curves`.
    """

    name: str
    configuration: int
    seconds: float
    score: bytes
    plan: bytes
    attachments: dict[str, bytes]
    failure: JobFailure | None = None


class Position(NamedTuple):
    """A job's number, and where its score and its plan go in columns of these sizes."""

    job: int
    score_bytes: int
    plan_at: int
    scores_size: int
    plans_size: int

    def after(self, outcomes: Sequence[JobOutcome]) -> Self:
        """The position of the job that follows these."""
        plan_at = self.plan_at + sum(len(outcome.plan) for outcome in outcomes)
        return self._replace(job=self.job + len(outcomes), plan_at=plan_at)


def encode(start: Position, outcomes: Sequence[JobOutcome]) -> tuple[list[bytes], dict[str, Any]]:
    """The binary values and the arguments that record consecutive jobs from `start`."""
    pieces = list(_pieces(start, outcomes))
    attachments = {
        (kind, job): content
        for job, outcome in enumerate(outcomes, start.job)
        for kind, content in outcome.attachments.items()
    }
    succeeded = [outcome for outcome in outcomes if not outcome.failure]
    return [*(piece.data for piece in pieces), *attachments.values()], {
        "first": start.job,
        "stop": start.job + len(outcomes),
        "places": [piece[:3] for piece in pieces],
        "attachments": list(attachments),
        "done": len(succeeded),
        "working": list({outcome.configuration for outcome in succeeded}),
        "failures": _failures(outcomes),
        "doubtful": [
            (job, job + 1, outcome.name, outcome.failure.kind)
            for job, outcome in enumerate(outcomes, start.job)
            if outcome.failure and not outcome.failure.final
        ],
        "seconds": sum(outcome.seconds for outcome in outcomes),
    }


def _pieces(at: Position, outcomes: Sequence[JobOutcome]) -> Iterator[pages.Piece]:
    for failed, group in groupby(outcomes, lambda outcome: outcome.failure is not None):
        alike = list(group)
        if not failed:
            scores, plans = b"".join(o.score for o in alike), b"".join(o.plan for o in alike)
            yield from pages.pieces("scores", at.job * at.score_bytes, scores, at.scores_size)
            yield from pages.pieces("plans", at.plan_at, plans, at.plans_size)
        at = at.after(alike)


def _failures(outcomes: Sequence[JobOutcome]) -> list[dict[str, Any]]:
    """One entry for each kind of failure in each configuration."""
    kinds: dict[tuple[str, str, int], dict[str, Any]] = {}
    for outcome in outcomes:
        if failure := outcome.failure:
            key = failure.reason, failure.place, outcome.configuration
            if key in kinds:
                kinds[key]["jobs"] += 1
            else:
                kinds[key] = failure.described(outcome.name, outcome.configuration)
    return list(kinds.values())
