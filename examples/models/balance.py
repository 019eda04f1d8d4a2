"""The imbalance of fairness.py as a measure alone, to be a front's third objective."""

from fairness import imbalance


def measures(problem, plans, settings):
    return {"imbalance": imbalance(problem, plans)}
