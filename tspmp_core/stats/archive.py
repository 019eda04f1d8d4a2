"""Fetching whole runs. A `Study` has only their scores; plans and curves stay in the store."""

from collections.abc import Sequence
from typing import Protocol

from tspmp_core.campaigns.study import Study
from tspmp_core.evaluator.explanation import Explanation, explain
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
    group, best = best_run(study)
    instance, configuration = group.instance, group.configuration
    run = as_of(study, archive).run(
        study.campaign.name, instance.name, configuration.name, best.seed
    )
    return run, explain(instance, run.dedication, configuration.model)
