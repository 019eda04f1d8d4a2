"""Studies built in memory, from given figures or from real runs."""

import math

import numpy as np

from tspmp_core import Campaign, Configuration, Employee, Instance, Study, Task, __version__
from tspmp_core.campaigns.study import RUN_COLUMNS, Group
from tspmp_core.usercode.loading import source_of

AWKWARD_NAMES = ["<script>alert(1)</script>", "=1+1", "a_b & 50%", "$x$", "[red]", r"$\frac{", "_u"]


def runs_of(objectives, seeds=None):
    """Runs with these objectives. A negative one stands for an infeasible run of that size."""
    runs = np.zeros(len(objectives), RUN_COLUMNS)
    values = np.array(objectives, float)
    runs["seed"] = range(len(runs)) if seeds is None else seeds
    runs["feasible"] = values >= 0
    runs["objective"] = abs(values)
    runs["fitness"] = [1 / v if v > 0 else 1 / (100 - v) if v else math.inf for v in values]
    runs["duration"] = 7 * abs(values)
    runs["cost"] = 300_000 * abs(values)
    runs["overwork"] = values < 0
    return runs


def study_of(*instances, seeds=None, settings=None, sweeps=None):
    """A study with an instance for each `{configuration: objectives or runs}`."""
    settings, sweeps = settings or {}, sweeps or {}
    configurations = [
        Configuration.of(name, settings.get(name), sweeps.get(name)) for name in instances[0]
    ]
    projects = [
        Instance(
            name=f"p{i + 1}",
            employees=[Employee(name="e1", salary=1)],
            tasks=[Task(name="k1", workload=1)],
        )
        for i in range(len(instances))
    ]
    campaign = Campaign(
        name="trial",
        instances=projects,
        configurations=configurations,
        seeds=seeds or max(len(runs) for one in instances for runs in one.values()) or 1,
    )
    groups = [
        Group(project, how, runs if hasattr(runs, "dtype") and runs.dtype.names else runs_of(runs))
        for project, one in zip(projects, instances, strict=True)
        for how, runs in zip(configurations, one.values(), strict=True)
    ]
    return Study(campaign, tuple(groups))


class MemoryArchive:
    """Really runs a campaign in this process, and answers as a `Client` would."""

    def __init__(self, campaign):
        from tspmp_core.planning.solving import Runner

        self.results, groups = {}, []
        for instance in campaign.instances:
            for configuration in campaign.configurations:
                runner = Runner(instance, configuration)
                runs = {seed: runner.result(seed, runner.run(seed)) for seed in campaign.seed_list}
                self.results[instance.name, configuration.name] = runs
                fields = (vars(run) | vars(run.score) for run in runs.values())
                rows = [tuple(one[key] for key in RUN_COLUMNS.names) for one in fields]
                groups.append(Group(instance, configuration, np.array(rows, RUN_COLUMNS)))
        self.solvers = {one.algorithm: one.solver() for one in campaign.configurations}
        revisions = {name: solver.revision for name, solver in self.solvers.items()}
        self.study = Study(campaign, tuple(groups), (__version__,), revisions=revisions)

    def source(self, name, algorithm):
        return source_of(self.solvers[algorithm].digest)

    def run(self, name, instance, configuration, seed):
        return self.results[instance, configuration][seed]

    def curves(self, name, instance, configuration):
        return [run.curve for run in self.results[instance, configuration].values()]


def awkward_campaign():
    """A small campaign in which people, tasks and configurations have the `AWKWARD_NAMES`."""
    project = Instance(
        name=AWKWARD_NAMES[0],
        employees=[Employee(name=name, salary=1000) for name in AWKWARD_NAMES],
        tasks=[
            Task(name=name, workload=j, after=AWKWARD_NAMES[:j][-1:])
            for j, name in enumerate(AWKWARD_NAMES)
        ],
    )
    configurations = [
        Configuration.of(name, {"iterations": 5, "teams": [{"members": [name], "factor": 1 / c}]})
        for c, name in enumerate(AWKWARD_NAMES, 1)
    ]
    return Campaign(name=project.name, instances=[project], configurations=configurations, seeds=9)
