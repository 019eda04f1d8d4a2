"""A model in a Python file: what it must define, and the settings that name it."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from tspmp_core.errors import Diagnostic, InputError, refuse
from tspmp_core.model.base import InputModel
from tspmp_core.model.settings import ModelFile, ModelSettings, not_run_unasked
from tspmp_core.usercode.loading import Code, adopt, loaded, run_file
from tspmp_core.usercode.settings import settings_faults, unstorable

SIGNATURES = {
    "factors": "factors(problem, shares, settings)",
    "measures": "measures(problem, plans, settings)",
}
_TAKEN = {"name", "algorithm", "sweep", "evaluations", *ModelSettings.model_fields}


class ModelFileSettings(InputModel):
    """The base of the `Settings` in a model file. Its fields become keys of a configuration."""


class ModelCode(NamedTuple):
    """A model that is ready to be called, with the name that its author knows it by."""

    name: str
    factors: Callable[..., Any] | None
    measures: Callable[..., Any] | None
    settings: ModelFileSettings | None = None


def model_keys(model: object, folder: Path = Path()) -> list[str]:
    """The keys that a configuration gains by its setting `model`, which this loads."""
    found = _load(model, folder)
    return list(_settings_class(found[1]).model_fields) if found else []


def with_model(given: Mapping[str, Any], folder: Path = Path()) -> dict[str, Any]:
    """Settings by their names, in which the model is loaded and has taken its own keys."""
    if not (found := _load(model := given.get("model"), folder)):
        return dict(given) | ({"model": None} if "model" in given else {})
    (name, code), kind = found, _settings_class(found[1])
    own = {key: value for key, value in given.items() if key in kind.model_fields}
    settings = kind.parse((model.settings if isinstance(model, ModelFile) else {}) | own)
    refuse(unstorable(settings))
    file = ModelFile(path=name, code_digest=code.digest, settings=settings.model_dump(mode="json"))
    return {key: value for key, value in given.items() if key not in own} | {"model": file}


def model_code(file: ModelFile) -> ModelCode:
    """The functions of a model that this process has loaded. It never loads one."""
    code = _already_loaded(file)
    settings = _settings_class(code).parse(file.settings)
    return ModelCode(file.path, code.names.get("factors"), code.names.get("measures"), settings)


def _load(model: object, folder: Path) -> tuple[str, Code] | None:
    if model is None or model == "none":
        return None
    if isinstance(model, ModelFile):
        return model.path, _already_loaded(model)
    if callable(model):
        is_measures = getattr(model, "__name__", "") == "measures"
        name, code = adopt(model, "measures" if is_measures else "factors")
    elif isinstance(model, str | Path) and (name := str(model)).endswith(".py"):
        code = run_file(name, folder, "model")
    else:
        cause = f'should be the path of a .py file, or "none", not {model!r:.60}'
        raise InputError(Diagnostic(cause, path=("model",)))
    refuse(Diagnostic(why, remedy, name, code.line_of(at)) for at, why, remedy in _faults(code))
    return name, code


def _already_loaded(file: ModelFile) -> Code:
    if code := loaded(file.code_digest):
        return code
    raise InputError(not_run_unasked(file.path)._replace(source="the plan"))


def _settings_class(code: Code) -> type[ModelFileSettings]:
    kind: type[ModelFileSettings] = code.names.get("Settings", ModelFileSettings)
    return kind


def _faults(code: Code) -> Iterator[tuple[str, str, str]]:
    """The name that each fault is about, its cause and its remedy."""
    if not SIGNATURES.keys() & code.names.keys():
        both = " or ".join(f"`def {one}`" for one in SIGNATURES.values())
        yield "factors", "has neither factors nor measures", f"Write {both}."
    for name, signature in SIGNATURES.items():
        try:
            if name in code.names:
                inspect.signature(code.names[name]).bind(*range(3))
        except TypeError:
            yield name, f"{name} should take three arguments", f"Write `def {signature}`."
    yield from settings_faults(_settings_class(code), ModelFileSettings, _TAKEN)
