"""Communication overhead: every pair of people on a task makes it a little more work."""

from tspmp_core import ModelFileSettings


class Settings(ModelFileSettings):
    overhead: float = 1.05  # What each pair multiplies the work by.


def factors(problem, shares, settings):
    crew = (shares > 0).sum(axis=2)  # [plan, task]
    return settings.overhead ** (crew * (crew - 1) / 2)


def measures(problem, plans, settings):
    return {"assignments": (plans.shares > 0).sum(axis=(1, 2))}
