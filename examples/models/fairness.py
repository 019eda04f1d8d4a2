"""A fair division of work: nobody's part of it is far from their part of the available time."""

import numpy as np

from tspmp_core import ModelFileSettings


class Settings(ModelFileSettings):
    tolerance: float = 0.1  # How far from their fair part anybody may be, as a share of it.


def imbalance(problem, plans):
    """For each plan, how far the most unfairly treated person is from their fair part."""
    crew_shares = plans.shares / np.maximum(plans.shares.sum(axis=2, keepdims=True), 1e-9)
    work = (crew_shares * problem.arrays.workload[:, None]).sum(axis=1)  # [plan, employee]
    available = problem.arrays.availability
    fair = problem.arrays.workload.sum() * available / available.sum()
    return (abs(work - fair) / np.maximum(fair, 1e-9)).max(axis=1)


def measures(problem, plans, settings):
    worst = imbalance(problem, plans)
    return {"imbalance": worst, "violation": np.maximum(worst - settings.tolerance, 0)}
