"""A study as a pandas DataFrame."""

from typing import Any

import numpy as np

from tspmp_core.campaigns.study import Group, Study
from tspmp_core.errors import TspmpError
from tspmp_core.stats.fronts import has_fronts, hypervolumes, run_fronts
from tspmp_core.stats.measures import own_measures
from tspmp_core.stats.sweeps import setting_text, swept_settings


def to_dataframe(study: Study) -> Any:
    """Put a study's runs into a pandas DataFrame.

    Args:
        study: The runs, which may be incomplete.

    Returns:
        A row for each run. The columns are `instance`, `configuration`, `algorithm`, each swept
        setting, `seed`, the score's fields, `evaluations`, `seconds`, `revision`, `code_digest`,
        `repeatable`, `task_count` and `employee_count`. If some configuration keeps fronts, each
        run also has its `hypervolume` and its `front`: a list of `{duration, cost}`, or None if it
        keeps none. Each of a model's or a recorded measure has a column. A swept setting that has
        the name of a run's own column, such as `overwork`, becomes `sweep_<name>`.

    Raises:
        TspmpError: pandas is not installed.
    """
    try:
        import pandas as pd
    except ImportError:
        raise TspmpError(
            "a DataFrame needs pandas. Install it (pip install pandas), or tspmp's `pandas` extra."
        ) from None
    runs = pd.DataFrame(np.concatenate([group.runs for group in study.groups]))
    configurations = [group.configuration for group in study.groups]
    names = {
        "instance": [group.instance.name for group in study.groups],
        "configuration": [one.name for one in configurations],
        "algorithm": [one.algorithm for one in configurations],
    }
    labels = {key: pd.Categorical(own, list(dict.fromkeys(own))) for key, own in names.items()}
    origins = {
        "revision": pd.array([study.revisions.get(a) for a in names["algorithm"]], "Int64"),
        "code_digest": pd.Categorical([one.code_digest for one in configurations]),
        "repeatable": [one.time_limit is None for one in configurations],
        "task_count": [len(group.instance.tasks) for group in study.groups],
        "employee_count": [len(group.instance.employees) for group in study.groups],
    }
    optional = {}
    if has_fronts(study):
        optional = {
            "hypervolume": np.concatenate([hypervolumes(group) for group in study.groups]),
            "front": pd.Series([one for g in study.groups for one in _fronts(g)], dtype=object),
        }
    for name in own_measures(study):
        columns = (g.measures.get(name, np.full(len(g.runs), np.nan)) for g in study.groups)
        optional[name] = np.concatenate(list(columns))
    for key in swept_settings(one.sweep for one in configurations):
        values = (one.sweep.get(key) for one in configurations)
        flat = [setting_text(v) if isinstance(v, list | dict) else v for v in values]
        is_taken = key in runs or key in origins or key in optional
        labels.setdefault(f"sweep_{key}" if is_taken else key, flat)
    group_of_run = np.repeat(
        np.arange(len(configurations)), [len(group.runs) for group in study.groups]
    )
    before, after = (
        pd.DataFrame(columns).iloc[group_of_run].reset_index(drop=True)
        for columns in (labels, origins)
    )
    return pd.concat([before, runs, after], axis=1).assign(**optional)


def _fronts(group: Group) -> list[list[dict[str, float]] | None]:
    if group.fronts is None:
        return [None] * len(group.runs)
    return [
        [{"duration": duration, "cost": cost} for duration, cost in points.tolist()]
        for points in run_fronts(group)
    ]
