"""A tuning: an algorithm, a space of its settings, instances and a number of runs."""

import hashlib
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field
from pydantic_core import to_jsonable_python

from tspmp_core.campaigns.campaign import Campaign
from tspmp_core.campaigns.configuration import AnySettings, Configuration, named_settings
from tspmp_core.errors import Diagnostic, InputError, refuse
from tspmp_core.model.base import Count, InputModel, Name, plain
from tspmp_core.model.instance import Instance, repeated_names
from tspmp_core.model.measures import COMPARED, HYPERVOLUME, RISK_MEASURES, name_fault
from tspmp_core.model.settings import ModelSettings, project_defaults
from tspmp_core.model.task import LABELS
from tspmp_core.tuning.space import Dimension, Range, holds, parse_dimension
from tspmp_core.usercode.settings import unstorable

Values = dict[str, Any]
"""A value for each setting of a space."""

TUNING_SEEDS = 1_000_000
"""Tuning uses seeds from here on, and the final test those below."""
_MOST_RUNS = 1_000_000
_MOST_TEST_SEEDS = 10_000


class TuningOptions(InputModel):
    """The keys of a tuning that have one value each. `Tuning` describes them."""

    name: Name
    runs: Annotated[Count, Field(ge=20, le=_MOST_RUNS)]
    test_seeds: Annotated[Count, Field(le=_MOST_TEST_SEEDS)] | None = None
    measure: Name | None = None
    sampler: Literal["tpe", "random"] = "tpe"
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**32)] = 0


@dataclass(frozen=True)
class Tuning:
    """A search for an algorithm's best settings. Build one with `of`, or with `read_tuning`.

    Attributes:
        name: The name under which the server keeps it.
        instances: The projects that candidates race on.
        test_instances: The projects of the final test. Empty if that has to use `instances`.
        held_out: Whether `test_instances` were taken from the instances, as none were given.
        stated: The settings that all candidates share, as a campaign file names them.
        defaults: The configuration that they make, which the winner is tested against.
        space: For each setting to tune, a `Range` or a tuple of choices.
        runs: The most runs to spend, the final test aside.
        test_seeds: The seeds of the final test, on each of its instances.
        measure: What runs are ranked by: `objective`, `hypervolume`, or a user's own measure.
        sampler: Optuna's sampler of new candidates: `tpe` or `random`.
        seed: Decides the sampler's draws and the seeds of the runs.
    """

    name: str
    instances: tuple[Instance, ...]
    test_instances: tuple[Instance, ...]
    held_out: bool
    stated: Mapping[str, Any]
    defaults: Configuration
    space: Mapping[str, Dimension]
    runs: int
    test_seeds: int
    measure: str
    sampler: str
    seed: int

    @classmethod
    def of(
        cls,
        name: str,
        instances: Sequence[Instance],
        space: Mapping[str, Any],
        runs: int,
        *,
        defaults: AnySettings = None,
        test_instances: Sequence[Instance] = (),
        test_seeds: int | None = None,
        measure: str | None = None,
        sampler: str = "tpe",
        seed: int = 0,
        folder: Path = Path(),
    ) -> Self:
        """Check a tuning. The arguments are the keys of its file.

        Args:
            name: The name under which the server keeps it.
            instances: The projects to tune on, with distinct names.
            space: For each setting, a list of choices, or a dict with `low`, `high` and
                optionally `log` or `step`.
            runs: The most runs to spend, the final test aside.
            defaults: The algorithm and its fixed settings, in any form that `Configuration.of`
                takes. The algorithm is PBIL unless they choose another.
            test_instances: Other projects, for the final test. Without any, a third of
                `instances` is held out, if there are at least three.
            test_seeds: The seeds of the final test. By default they make 30 to 200 pairs of runs.
            measure: `objective`; `hypervolume`, which is the default where runs keep a front; or a
                model's or a recorded one. More is better if `maximise` in `defaults` names it.
            sampler: `tpe` or `random`.
            seed: Another seed gives an independent tuning.
            folder: Where the path of an algorithm file starts. The file is read and run now.

        Returns:
            The tuning.

        Raises:
            InputError: With every fault, such as a value that the algorithm refuses, a space
                over the objective or the budget, or an instance that is given twice.
        """
        faults = list(_instance_faults(instances, test_instances))
        given = {"name": name, "runs": runs, "test_seeds": test_seeds, "measure": measure}
        given |= {"sampler": sampler, "seed": seed}
        try:
            options = TuningOptions.parse({k: v for k, v in given.items() if v is not None})
        except InputError as error:
            faults += error.diagnostics
        try:
            stated = named_settings(defaults, algorithm="pbil")
            configuration = Configuration.of("defaults", stated, folder=folder)
        except InputError as error:
            raise InputError(*faults, *_below(error.diagnostics, "defaults")) from None
        stated = {key: str(one) if isinstance(one, Path) else one for key, one in stated.items()}
        stated = to_jsonable_python(plain(stated), exclude_none=True)
        dimensions, space_faults = _parse_space(plain(space), configuration, stated)
        faults += space_faults
        faults += _measure_faults(measure, configuration)
        for instance in (*instances, *test_instances):
            faults += (
                fault._replace(cause=f"{fault.cause} on instance {instance.name!r}")
                for fault in _below(configuration.faults_on(instance), "defaults")
            )
        refuse(faults)
        held_out = () if test_instances else tuple(sorted(instances, key=_size)[1::3])
        held_out = held_out if len(instances) >= 3 else ()
        tested = len(test_instances or held_out or instances)
        pairs = min(max(options.runs / 10, 30), 200)
        return cls(
            name=options.name,
            instances=tuple(one for one in instances if not any(one is h for h in held_out)),
            test_instances=tuple(test_instances) or held_out,
            held_out=bool(held_out),
            stated=stated,
            defaults=configuration,
            space=dimensions,
            runs=options.runs,
            test_seeds=options.test_seeds or max(math.ceil(pairs / tested), 2),
            measure=options.measure or ("hypervolume" if configuration.keep_front else "objective"),
            sampler=options.sampler,
            seed=options.seed,
        )

    @property
    def test_runs(self) -> int:
        """The runs of the final test, on top of `runs`."""
        return 2 * self.test_seeds * len(self.test_instances or self.instances)

    @cached_property
    def default_values(self) -> Values:
        """What `defaults` gives each setting of the space."""
        known = (
            dict(self.defaults.model)
            | dict(self.defaults.solver_settings())
            | self.defaults.settings
        )
        return {key: known[key] for key in self.space}

    @property
    def holds_defaults(self) -> bool:
        """Whether the defaults lie in the space. If so, they are the first candidate."""
        return all(holds(self.space[key], value) for key, value in self.default_values.items())

    @property
    def varies_budget(self) -> bool:
        """Whether a larger population will get more evaluations, as only iterations are fixed."""
        settings = self.defaults.settings
        by_iterations = settings.get("iterations") and not settings.get("evaluations")
        return bool(by_iterations) and "population" in self.space

    def configuration(self, name: str, values: Mapping[str, Any]) -> Configuration:
        """Apply a candidate's values to the defaults.

        Args:
            name: The configuration's name.
            values: Values for settings of the space.

        Returns:
            The configuration, for a campaign on this tuning's instances.

        Raises:
            InputError: The algorithm refuses these values, or a run would need too much memory.
        """
        changed = _changed(self.defaults, self.stated, values).model_copy(update={"name": name})
        everywhere = (*self.instances, *self.test_instances)
        refuse(changed.faults_on(max(everywhere, key=_size)))
        if not (own := tuple(filter(project_defaults, everywhere))):
            return changed
        # A campaign notes which of the settings override a project's own.
        whole = Campaign(name=name, instances=own, configurations=(changed,), seeds=1)
        return whole.configurations[0]

    def digests(self) -> dict[str, str]:
        """Identify all that decides the answer.

        Returns:
            A digest of each part, by the name that a message would give it.
        """
        stated_model = sorted(self.defaults.model.model_fields_set)
        defaults = self.defaults.model_copy(update={"job_timeout": None, "code_digest": None})
        parts = {
            "instances": sorted((one.name, one.digest()) for one in self.instances),
            "test_instances": sorted((one.name, one.digest()) for one in self.test_instances),
            "defaults": [defaults.model_dump(), stated_model],
            "the algorithm's code": [self.defaults.code_digest, self.defaults.solver().revision],
            **{key: getattr(self, key) for key in ("space", "runs", "measure", "sampler", "seed")},
            "test_seeds": self.test_seeds,
        }
        texts = {key: json.dumps(to_jsonable_python(parts[key]), sort_keys=True) for key in parts}
        return {key: hashlib.sha256(text.encode()).hexdigest()[:16] for key, text in texts.items()}


def by_turns(instances: Sequence[Instance]) -> list[Instance]:
    """An order in which any few neighbours span the sizes, whatever order the files came in."""
    ascending = sorted(instances, key=_size)
    golden = (math.sqrt(5) - 1) / 2
    # Multiples of the golden ratio spread evenly over 0 to 1. Each takes the size of its rank.
    turns = sorted(range(len(ascending)), key=lambda turn: (0.5 + turn * golden) % 1)
    return [one for _, one in sorted(zip(turns, ascending, strict=True), key=lambda pair: pair[0])]


def _size(instance: Instance) -> tuple[int, str]:
    return len(instance.tasks) * len(instance.employees), instance.name


def _measure_faults(measure: str | None, defaults: Configuration) -> Iterator[Diagnostic]:
    path = ("measure",)
    if measure == HYPERVOLUME and not defaults.keep_front:
        remedy = "For your own algorithm, set keep_front = true under [defaults]."
        yield Diagnostic(f"the runs of {defaults.algorithm} keep no front", remedy, path=path)
    elif measure is None and defaults.objectives:
        cause = "is needed with objectives, as hypervolume counts only duration and cost"
        yield Diagnostic(cause, path=path)
    elif measure not in (None, *COMPARED, *RISK_MEASURES) and (
        name_fault(measure) or not defaults.may_have_measures
    ):
        cause = "should be 'objective', 'hypervolume', or a model's, a recorded or a risk measure"
        yield Diagnostic(f"{cause}, not {measure!r:.60}", path=path)


def _below(faults: Iterable[Diagnostic], *path: str) -> Iterator[Diagnostic]:
    return (fault._replace(path=(*path, *fault.path)) for fault in faults)


def _changed(
    defaults: Configuration, stated: Mapping[str, Any], values: Mapping[str, Any]
) -> Configuration:
    """Unlike `Configuration.of`, this keeps an algorithm file's code when the file is edited."""
    kind, given = defaults.solver().settings, {**stated, **values}
    own = kind.parse({key: given[key] for key in given if key in kind.model_fields})
    if defaults.traits.travels:
        refuse(unstorable(own))
    model_keys = defaults.model.model_fields_set | (values.keys() - kind.model_fields.keys())
    if "model" in model_keys:
        given["model"] = defaults.model.model
    model = ModelSettings.parse({key: given[key] for key in model_keys})
    settings = own.model_dump(mode="json", include=set(defaults.settings) | set(values))
    return defaults.model_copy(update={"model": model, "settings": settings})


def _parse_space(
    space: Any, defaults: Configuration, stated: Mapping[str, Any]
) -> tuple[dict[str, Dimension], list[Diagnostic]]:
    if not isinstance(space, Mapping) or not space:
        remedy = "Under [space], write for example learning_rate = { low = 0.01, high = 0.5 }."
        return {}, [Diagnostic("should name at least one setting", remedy, path=("space",))]
    dimensions: dict[str, Dimension] = {}
    faults: list[Diagnostic] = []
    for key, given in space.items():
        try:
            if (file := defaults.model.model_file) and key in file.settings:
                cause = f"{key} changes what a plan is worth, so the easiest problem would win"
                raise InputError(Diagnostic(cause, "Give it one value under [defaults]."))
            dimensions[key] = parse_dimension(key, given, defaults.solver())
            refuse(_value_faults(key, dimensions[key], defaults, stated))
        except InputError as error:
            faults += _below(error.diagnostics, "space", key)
    return dimensions, faults


def _value_faults(
    key: str, dimension: Dimension, defaults: Configuration, stated: Mapping[str, Any]
) -> Iterator[Diagnostic]:
    """The choices, or the ends of a range, that are wrong whatever the other settings are."""
    tried: dict[Any, Any]
    if isinstance(dimension, Range):
        tried = {"low": dimension.rounded(dimension.low), "high": dimension.rounded(dimension.high)}
    else:
        tried = dict(enumerate(dimension))
    for place, value in tried.items():
        try:
            _changed(defaults, stated, {key: value})
        except InputError as error:
            yield from (d._replace(path=(place,)) for d in error.diagnostics if key in d.path[:1])


def _instance_faults(
    instances: Sequence[Instance], test_instances: Sequence[Instance]
) -> Iterator[Diagnostic]:
    if not instances:
        yield Diagnostic("should list at least one instance", path=("instances",))
    seen: dict[str, tuple[str, str]] = {}
    for key, some in (("instances", instances), ("test_instances", test_instances)):
        for instance in some:
            yield from (
                fault._replace(cause=f"{fault.cause} on instance {instance.name!r}", path=(key,))
                for fault in instance.skill_gaps()
            )
            if (content := _content(instance)) in seen:
                first_key, first = seen[content]
                cause = f"{instance.name!r} is the same project as {first!r} under {first_key}"
                remedy = "The final test needs projects that the tuning has not seen."
                yield Diagnostic(cause, remedy if key != first_key else "Keep one.", path=(key,))
                return
            seen[content] = key, instance.name
    names = [one.name for one in (*instances, *test_instances)]
    yield from (fault._replace(path=("instances",)) for fault in repeated_names("instances", names))


def _content(instance: Instance) -> str:
    """What a project is, without any name, which another file format may have changed."""
    people = {one.name: i for i, one in enumerate(instance.employees)}
    tasks = {one.name: j for j, one in enumerate(instance.tasks)}
    holders: dict[str, list[int]] = {}
    for i, employee in enumerate(instance.employees):
        for skill in employee.skills:
            holders.setdefault(skill, []).append(i)
    content = (
        [one.model_dump(exclude={"name", "skills"}) for one in instance.employees],
        [one.model_dump(exclude={"name", "skills", "after", *LABELS}) for one in instance.tasks],
        [sorted(holders.get(skill, []) for skill in one.skills) for one in instance.tasks],
        [sorted(tasks[name] for name in one.after) for one in instance.tasks],
        sorted(
            (
                sorted(people[n] for n in t.members),
                t.factor,
                sorted(tasks[n] for n in t.tasks or ()),
            )
            for t in instance.teams
        ),
        instance.time_unit,
        instance.settings and instance.settings.to_json(),
    )
    return hashlib.sha256(repr(content).encode()).hexdigest()
