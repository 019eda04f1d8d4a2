"""The time and memory that a campaign would take."""

from dataclasses import dataclass

from tspmp_core.campaign import Campaign
from tspmp_worker.campaigns.numbering import extend
from tspmp_worker.store import records
from tspmp_worker.store.manifest import Manifest

_CURVE_BYTES = 700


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
    seconds, memory = 0.0, 0
    for configuration in campaign.configurations:
        solver = configuration.solver_settings()
        for instance in campaign.instances:
            model = configuration.model.on(instance)
            seconds += seeds * configuration.expected_seconds(solver.seconds(instance, model))
            memory = max(memory, solver.memory(instance, model))
    manifest, definitions = extend(Manifest(name=campaign.name), campaign)
    curves = groups * min(seeds, records.curve_seeds(groups)) * _CURVE_BYTES
    stored = sum(manifest.column_sizes.values()) + sum(map(len, definitions)) + curves
    return Estimate(campaign.total, seconds, stored, memory)
