"""The core's advice, in the command line's terms."""

from tspmp_core import Instance, ModelSettings
from tspmp_core.planning.advice import Function, Setting, advise


def advice_lines(instance: Instance, settings: ModelSettings) -> list[str]:
    """Why no feasible plan was found, and which flags and commands would help."""
    return ["".join(map(_spelt, parts)) for parts in advise(instance, settings)]


def _spelt(part: str | Setting | Function) -> str:
    if isinstance(part, Setting):
        flag = "--" + part.name.replace("_", "-")
        return flag if part.value is None else f"{flag} {part.value}"
    return f"`tspmp {part.name}`" if isinstance(part, Function) else part
