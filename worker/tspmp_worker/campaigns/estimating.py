"""The time and memory that a campaign would take."""

from dataclasses import dataclass

from tspmp_core.campaigns.campaign import Campaign
from tspmp_core.model.instance import Instance
from tspmp_core.model.result import front_size
from tspmp_core.model.settings import ModelSettings
from tspmp_core.solvers.base import SolverSettings
from tspmp_core.solvers.epsilon.settings import EpsilonSettings
from tspmp_worker.campaigns.numbering import extend
from tspmp_worker.store import records
from tspmp_worker.store.manifest import Manifest

_CURVE_BYTES, _RISK_BYTES = 700, 550
_FRONT_COMPRESSION = 4
"""The plans of a front are much alike, and shrink at least this many times."""


@dataclass(frozen=True)
class Estimate:
    """Roughly what a campaign takes.

    Attributes:
        jobs: Instances × configurations × seeds.
        core_seconds: The time on one core.
        server_bytes: The server's memory once all runs are stored.
        process_bytes: The working memory of the largest job.
    """

    jobs: int
    core_seconds: float
    server_bytes: int
    process_bytes: int


def estimate(campaign: Campaign) -> Estimate:
    """Estimate a campaign's time and memory. This needs no server.

    Args:
        campaign: The campaign.

    Returns:
        What all its jobs would take, by each algorithm's own estimate.

    Raises:
        InputError: One of its algorithms is not installed here.
    """
    seeds, groups = len(campaign.seed_list), len(campaign.instances) * len(campaign.configurations)
    seconds, memory, attached = 0.0, 0, 0
    for configuration in campaign.configurations:
        solver = configuration.solver_settings()
        for instance in map(configuration.changed, campaign.instances):
            model = configuration.model.on(instance)
            seconds += seeds * configuration.seconds(instance, model, solver)
            memory = max(memory, configuration.memory(instance, model, solver))
            if configuration.keep_front:
                attached += seeds * _front_bytes(instance, model, solver)
            if configuration.changes:
                attached += seeds * len(instance.tasks) * len(instance.employees)
            if model.has_ranges(instance):
                attached += seeds * _RISK_BYTES
    manifest, definitions = extend(Manifest(name=campaign.name), campaign)
    curves = groups * min(seeds, records.curve_seeds(groups)) * _CURVE_BYTES
    stored = sum(manifest.column_sizes.values()) + sum(map(len, definitions)) + curves
    return Estimate(campaign.total, seconds, stored + attached, memory)


def _front_bytes(instance: Instance, model: ModelSettings, solver: SolverSettings) -> int:
    """What a full front takes on the server."""
    tasks, employees = len(instance.tasks), len(instance.employees)
    plans = front_size(tasks * employees)
    if isinstance(solver, EpsilonSettings):
        plans = min(plans, solver.points)
    per_plan = tasks * (employees + 2 * (model.overwork == "wait"))
    return 200 + per_plan + plans * (24 + per_plan // _FRONT_COMPRESSION)
