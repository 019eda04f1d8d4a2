"""Fetching whole runs. A `Study` has only their scores; plans and curves stay in the store."""

from collections.abc import Sequence
from typing import Protocol

from tspmp_core.campaigns.study import Study
from tspmp_core.evaluator.explanation import Explanation, explain_run
from tspmp_core.model.result import CurvePoint, RunResult
from tspmp_core.stats.selection import best_run

Curves = Sequence[Sequence[CurvePoint]]


class Archive(Protocol):
    """A source of stored plans, curves and algorithm files. `tspmp_worker.Client` is one."""

    def run(self, name: str, instance: str, configuration: str, seed: int, /) -> RunResult:
        """One run of the campaign `name`, with its plan."""

    def curves(self, name: str, instance: str, configuration: str, /) -> Curves:
        """The convergence curves of one instance under one configuration of the campaign."""

    def source(self, name: str, algorithm: str, /) -> bytes:
        """The content of one of the campaign's algorithm files."""


def as_of(study: Study, archive: Archive) -> Archive:
    """`archive` as it was when `study` was read. One that has changed since then fails."""
    bind = getattr(archive, "as_of", None)
    return bind(study.edition) if bind and study.edition else archive


def best_plan(study: Study, archive: Archive) -> tuple[RunResult, Explanation]:
    """The best run on the study's one instance, explained under its own configuration."""
    return best_plans([study], as_of(study, archive))[0]


def best_plans(parts: Sequence[Study], archive: Archive) -> list[tuple[RunResult, Explanation]]:
    """The same for several parts of one study."""
    bests = [best_run(part) for part in parts]
    jobs = [(group.instance.name, group.configuration.name, best.seed) for group, best in bests]
    runs = runs_of(archive, parts[0].campaign.name if parts else "", jobs)
    return [
        (run, explain_run(group.instance, run)) for run, (group, _) in zip(runs, bests, strict=True)
    ]


def runs_of(archive: Archive, name: str, jobs: Sequence[tuple[str, str, int]]) -> list[RunResult]:
    """Runs by instance, configuration and seed. An archive with `several_runs` is asked once."""
    if several_runs := getattr(archive, "several_runs", None):
        return list(several_runs(jobs))
    return [archive.run(name, *job) for job in jobs]
