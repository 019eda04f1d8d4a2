"""A plug-in keeps the names that were free when it was written."""

from functools import cache

from tspmp_core.errors import TspmpError, notify

LATER_ALGORITHMS = ("nsga2", "epsilon")
"""The built-in algorithms that release 0.1 did not have."""
LATER_SETTINGS = frozenset(
    {"delay_cost", "time_limit", "job_timeout", "keep_front", "model", "objectives", "maximise"}
    | {"uncertainty", "correlation", "scenarios", "changes"}
)
"""The same for a configuration's keys. Where an algorithm has one too, it gets the value."""


@cache
def keeps_name(name: str) -> bool:
    """Whether an installed plug-in has the name of a later built-in algorithm."""
    if name not in LATER_ALGORITHMS:  # Looking for one takes a while.
        return False
    from importlib.metadata import entry_points

    return bool(entry_points(group="tspmp.solvers", name=name))


def tell_of_kept_name(name: str, plug_in: str) -> None:
    if name in LATER_ALGORITHMS:
        notify(
            f"{name!r} is the plug-in {plug_in} here. To use the built-in algorithm of that name, "
            "rename the plug-in's entry point."
        )


def require_same_meaning(configuration: str, algorithm: str, was_built_in: bool) -> None:
    """Refuse a configuration that was made where the algorithm's name meant the other one."""
    if algorithm in LATER_ALGORITHMS and was_built_in == keeps_name(algorithm):
        built_in, plug_in = "the built-in algorithm", "a plug-in of that name"
        wanted, found = (built_in, plug_in) if was_built_in else (plug_in, built_in)
        raise TspmpError(
            f"configuration {configuration!r} was made for {wanted}, but here {algorithm!r} is "
            f"{found}. Install the same plug-ins everywhere, or make the configuration again from "
            "its file or with Configuration.of."
        )
