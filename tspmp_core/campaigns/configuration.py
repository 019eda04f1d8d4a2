"""A configuration: the model's settings, an algorithm and its settings."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    JsonValue,
    StrictBool,
    ValidationInfo,
    model_serializer,
    model_validator,
)

from tspmp_core import limits
from tspmp_core.campaigns.changes import Changes
from tspmp_core.compat import plug_ins
from tspmp_core.errors import Diagnostic, InputError, refuse, suggest
from tspmp_core.model.base import InputModel, Name, Names, Number
from tspmp_core.model.conflicts import conflicts_under
from tspmp_core.model.instance import Instance
from tspmp_core.model.measures import FEASIBLE_SHARE, FRONT, SCORES, name_fault
from tspmp_core.model.result import front_size
from tspmp_core.model.settings import ModelSettings
from tspmp_core.solvers.base import Solver, SolverSettings, Traits
from tspmp_core.solvers.files import load_file, loaded_solver, solver_of
from tspmp_core.solvers.registry import algorithm_of, find_solver, traits_of
from tspmp_core.usercode.loading import adopt
from tspmp_core.usercode.models import model_keys, with_model
from tspmp_core.usercode.settings import unstorable

DEFAULT_BUDGET = 19_200
"""The evaluations of an algorithm file that is given no budget and no time limit: PBIL's."""

_OF_FRONTS = ("keep_front", "objectives")
_MAY_BE_EMPTY = ("maximise", "changes")
_RISK_SECONDS = 4e-5
"""What a run's risk takes for each task × employee."""

_Part = ModelSettings | SolverSettings | Mapping[str, Any]
AnySettings = _Part | Sequence[_Part] | None
"""A settings object, settings named as in a campaign file, or a list of these."""


def named_settings(*given: AnySettings, algorithm: str) -> dict[str, Any]:
    """All that is `given`, named as in a campaign file. Later settings replace earlier ones.

    `algorithm` holds unless they name another, or hold the settings object of another.
    """
    named: dict[str, Any] = {}
    solvers = []
    for one in given:
        for part in one if isinstance(one, list | tuple) else [one]:
            if isinstance(part, Mapping):
                named.update(part)
            elif isinstance(part, ModelSettings | SolverSettings):
                named.update((key, value) for key, value in part if key in part.model_fields_set)
                solvers += [part] if isinstance(part, SolverSettings) else []
            elif part is not None:
                cause = f"should be a settings object or a dict, not {part!r:.60}"
                remedy = "Pass ModelSettings(…), PbilSettings(…) or their like, or a list of them."
                raise InputError(Diagnostic(cause, remedy, path=("settings",)))
    for solver in solvers:
        kind = type(solver)
        if "algorithm" not in named and kind is not SolverSettings:
            named["algorithm"] = algorithm_of(solver)
        name = str(named.get("algorithm", algorithm))
        if callable(named.get("algorithm")):
            continue
        if traits_of(name).travels and not kind.__module__.startswith("tspmp_core."):
            continue  # A script that imports the file gets another class than we do.
        wanted = solver_for(name).settings
        if not (issubclass(wanted, kind) or issubclass(kind, wanted)):
            cause = f"{name} takes {wanted.__name__}, not {kind.__name__}"
            raise InputError(Diagnostic(cause, path=("settings",)))
    return {"algorithm": algorithm, **named}


Seconds = Annotated[Number, Field(gt=0, le=limits.SECONDS)]


class RunOptions(InputModel):
    """The keys of a configuration that are for neither the model nor the algorithm.

    `Configuration` describes them.
    """

    time_limit: Seconds | None = None
    job_timeout: Seconds | None = None
    keep_front: StrictBool | None = None
    objectives: Names | None = None
    maximise: Names | None = None
    changes: Changes | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.time_limit and self.job_timeout and self.job_timeout <= self.time_limit:
            raise ValueError(
                "job_timeout should be longer than time_limit, or every job would fail"
            )
        if self.objectives is not None and len(self.objectives) not in (2, 3):
            raise InputError(Diagnostic("should name two or three measures", path=("objectives",)))
        for key, ours in (("objectives", SCORES), ("maximise", ())):
            for name in getattr(self, key) or ():
                if name not in ours and (cause := name_fault(name)):
                    raise InputError(Diagnostic(cause, path=(key,)))
        return self


def solver_for(algorithm: str, folder: Path = Path()) -> Solver:
    """An installed algorithm, or the one in a file whose path starts from `folder`."""
    return load_file(algorithm, folder) if traits_of(algorithm).travels else find_solver(algorithm)


def known_keys(solver: Solver) -> list[str]:
    """The keys that a configuration of this algorithm takes."""
    kinds = ModelSettings, solver.settings, RunOptions
    keys = ["algorithm", *(key for kind in kinds for key in kind.model_fields)]
    return keys if solver.traits.tracked else [key for key in keys if key not in _OF_FRONTS]


def own_keys(solver: Solver, given: Mapping[str, Any], folder: Path = Path()) -> list[str]:
    """The keys that the model file among the `given` settings adds to those."""
    if "model" in solver.settings.model_fields:  # The key is the algorithm's own.
        return []
    keys = model_keys(given.get("model"), folder)
    if both := [key for key in keys if key in known_keys(solver)]:
        cause = f"its setting {both[0]!r} has the name of another key of this configuration"
        raise InputError(Diagnostic(cause, "Rename it in the model file.", path=("model",)))
    return keys


def _unknown_key(key: str, algorithm: object, known: list[str]) -> Diagnostic:
    if key in _OF_FRONTS:
        remedy = "nsga2, epsilon, plug-ins and algorithm files can."
        return Diagnostic(f"{algorithm} cannot keep a front", remedy, path=(key,))
    return Diagnostic(f"unknown key {key!r} for {algorithm}", suggest(key, known), path=(key,))


def _front_faults(
    objectives: Sequence[str] | None, solver: Solver, model: ModelSettings, options: RunOptions
) -> Iterator[Diagnostic]:
    path = ("objectives",)
    if objectives and solver.traits.routes:
        yield Diagnostic("epsilon knows only duration and cost", "Use nsga2.", path=path)
    if objectives and options.keep_front is False:
        yield Diagnostic("needs keep_front, which is false", path=path)
    if not model.model and (own := [one for one in objectives or () if one not in SCORES]):
        yield Diagnostic(f"{own[0]!r} would be a model's measure, but there is no model", path=path)


def _as_data(sweep: Mapping[str, Any], options: RunOptions) -> dict[str, Any]:
    """Swept `changes` may hold dates or objects."""
    if options.changes is not None and "changes" in sweep:
        return {**sweep, "changes": options.changes.model_dump(mode="json")}
    return dict(sweep)


class Configuration(InputModel):
    """How to run a job: the model's settings, an algorithm and its settings. Build one with `of`.

    Attributes:
        name: Unique within a campaign.
        algorithm: The algorithm's name, or the path of its file as it was written.
        model: The model's settings. `model.on(instance)` adds a project's own.
        settings: The algorithm's settings. They are plain data, so that a stored campaign opens
            where its algorithm is not installed.
        sweep: The values by which this configuration differs from the others of its sweep.
        time_limit: The seconds after which the search is asked for its best plan.
        job_timeout: The seconds after which a worker ends the job by force.
        code_digest: The SHA-256 digest of an algorithm file, or of a plug-in's source.
        overrides: The settings that `model` states at their default value although a project of
            the campaign has another. The campaign fills this in, as stored JSON would not tell.
        keep_front: Whether each run keeps a front of plans besides its best one.
        objectives: The two or three measures of that front. None means duration and cost.
        maximise: The measures of a model or an algorithm of which more is better.
        changes: What it alters in each instance.
    """

    name: Name
    algorithm: Name = "pbil"
    model: ModelSettings = Field(default_factory=ModelSettings)
    settings: dict[str, JsonValue] = Field(default_factory=dict)
    sweep: dict[str, JsonValue] = Field(default_factory=dict)
    time_limit: Seconds | None = None
    job_timeout: Seconds | None = None
    code_digest: str | None = None
    overrides: tuple[str, ...] | None = None
    keep_front: bool | None = None
    objectives: tuple[Name, ...] | None = None
    maximise: tuple[Name, ...] | None = None
    changes: Changes | None = None

    @model_validator(mode="after")
    def _with_stated_settings(self, info: ValidationInfo) -> Self:
        """JSON has every setting. Those at their default were not stated, unless in `overrides`."""
        if info.mode == "json":
            stated = self.model.model_fields_set
            stated.intersection_update(self.model.to_json())
            stated.update(self.overrides or ())
        return self

    @model_validator(mode="after")
    def _with_loaded_model(self) -> Self:
        if isinstance(self.model.model, str):
            raise ValueError("a configuration with a model file is made by Configuration.of")
        return self

    @classmethod
    def of(
        cls,
        name: str,
        settings: AnySettings = None,
        sweep: Mapping[str, Any] | None = None,
        *,
        folder: Path = Path(),
    ) -> Self:
        """Check settings, and fill in their defaults.

        Args:
            name: The configuration's name.
            settings: A `ModelSettings`, an algorithm's settings object, a dict with the names
                of a campaign file, or a list of these. The algorithm is PBIL unless they
                choose another.
            sweep: Swept values, which override `settings`.
            folder: Where the paths of algorithm and model files start. They are read and run now.

        Returns:
            The configuration.

        Raises:
            InputError: If the algorithm or a key is unknown, or a value is invalid.
            TspmpError: If the algorithm's plug-in fails to load.
        """
        given = named_settings(settings, sweep, algorithm="pbil")
        algorithm = given.pop("algorithm")
        algorithm = str(algorithm) if isinstance(algorithm, Path) else algorithm
        if callable(algorithm):
            algorithm, code = adopt(algorithm, "search")
            solver = solver_of(algorithm, code)
        else:
            solver = solver_for(str(algorithm), folder)
        known = known_keys(solver) + own_keys(solver, given, folder)
        faults = [_unknown_key(key, algorithm, known) for key in given if key not in known]
        if "model" not in solver.settings.model_fields:
            given = with_model(given, folder)
        yielded = plug_ins.LATER_SETTINGS.intersection(solver.settings.model_fields)
        parsed: list[Any] = []
        for kind in (ModelSettings, solver.settings, RunOptions):
            keys = kind.model_fields.keys() - (() if kind is solver.settings else yielded)
            try:
                parsed.append(kind.parse({k: v for k, v in given.items() if k in keys}))
            except InputError as error:
                faults.extend(error.diagnostics)
        refuse(faults)
        model, own, options = parsed
        keys_of_run = dict(options) | {key: getattr(options, key) or None for key in _MAY_BE_EMPTY}
        if options.objectives == FRONT:
            keys_of_run["objectives"] = None
        refuse(_front_faults(keys_of_run["objectives"], solver, model, options))
        if solver.keep_front or options.objectives:
            keys_of_run["keep_front"] = keys_of_run["keep_front"] is not False
        else:  # False is the default, and must give the same digest.
            keys_of_run["keep_front"] = keys_of_run["keep_front"] or None
        if solver.traits.travels:
            refuse(unstorable(own))
        # Where time is the only budget, the default budget is left out. `fills_time` tells by that.
        budget_keys = set(solver.settings._budget_keys)
        by_time = keys_of_run["time_limit"] and all(given.get(key) is None for key in budget_keys)
        return cls.parse(
            {
                "name": name,
                "algorithm": algorithm,
                "model": model,
                "settings": own.model_dump(mode="json", exclude=budget_keys if by_time else None),
                "sweep": _as_data(sweep or {}, options),
                **keys_of_run,
                "code_digest": solver.digest,
            }
        )

    def solver(self) -> Solver:
        """Find the algorithm. This never runs code that was only read from a server or a backup.

        Returns:
            The algorithm.

        Raises:
            InputError: If it is not installed.
            TspmpError: If it is a file that this process has not read in this version.
        """
        if self.traits.travels:
            return loaded_solver(self.algorithm, self.code_digest)
        # `of` gives the later built-in algorithms a `keep_front`, and a plug-in its digest.
        was_built_in = self.keep_front is not None and self.code_digest is None
        plug_ins.require_same_meaning(self.name, self.algorithm, was_built_in)
        return find_solver(self.algorithm)

    @property
    def traits(self) -> Traits:
        """What its algorithm can do. This loads no code."""
        return traits_of(self.algorithm)

    @property
    def files(self) -> dict[str, str]:
        """The digests of its algorithm file and its model file, if it has any, by their paths."""
        files = (
            {self.algorithm: self.code_digest} if self.code_digest and self.traits.travels else {}
        )
        return files | ({file.path: file.code_digest} if (file := self.model.model_file) else {})

    @property
    def may_have_measures(self) -> bool:
        """Whether its runs can have stored measures, even on a project without ranges."""
        ranges = self.changes and any("workload_range" in task for task in self.changes.tasks)
        of_plans = self.model.model or self.model.uncertainty or ranges
        return bool(of_plans or not self.traits.trusted or self.settings.get("trace"))

    def changed(self, instance: Instance) -> Instance:
        """The project that its jobs solve.

        Args:
            instance: One of the campaign's.

        Returns:
            That, after its `changes`.

        Raises:
            InputError: If they do not fit.
        """
        try:
            return self.changes.apply(instance) if self.changes else instance
        except InputError as error:
            faults = (one._replace(path=("changes", *one.path)) for one in error.diagnostics)
            raise InputError(*faults) from None

    def sign(self, measure: str) -> int:
        """What to multiply one of its own measures by, so that lower is better.

        Args:
            measure: The measure's name.

        Returns:
            −1 if it is under `maximise` or is `feasible_share`, or else 1.
        """
        return -1 if measure in (FEASIBLE_SHARE, *(self.maximise or ())) else 1

    def solver_settings(self) -> SolverSettings:
        """Parse `settings`.

        Returns:
            An object of the algorithm's own settings class.

        Raises:
            InputError: If the algorithm is not installed, or does not accept the settings.
        """
        return self.solver().settings.parse(self.settings)

    @property
    def fills_time(self) -> bool:
        """Whether the search is to use all of its `time_limit`, as no budget is stated."""
        return self.time_limit is not None and "evaluations" not in self.settings

    @property
    def max_evaluations(self) -> int | None:
        """The stated `evaluations`, or a file's default. None if the algorithm or time decides."""
        stated = self.settings.get("evaluations")
        if isinstance(stated, int):
            return stated
        return DEFAULT_BUDGET if self.traits.supervised and not self.fills_time else None

    def expected_seconds(self, searching: float) -> float:
        """The time of one run.

        Args:
            searching: The algorithm's estimate for its budget.

        Returns:
            That, after the time limit.
        """
        if self.time_limit is None:
            return searching
        return self.time_limit if self.fills_time else min(searching, self.time_limit)

    def seconds(self, instance: Instance, model: ModelSettings, solver: SolverSettings) -> float:
        """Estimate the time of one run.

        Args:
            instance: The project.
            model: The result of `model.on(instance)`.
            solver: The result of `solver_settings`.

        Returns:
            The seconds on one core, with its scenarios, its time limit and its risk.
        """
        searching = solver.seconds(instance, model)
        if not model.has_ranges(instance):
            return self.expected_seconds(searching)
        if not self.traits.routes:  # Those that do have counted their scenarios.
            searching *= 1 + (model.scenarios or 0)
        risk = _RISK_SECONDS * len(instance.tasks) * len(instance.employees)
        return self.expected_seconds(searching) + min(risk, 10)

    @model_serializer(mode="wrap")
    def _without_unused_fields(self, serialise: Any) -> Any:
        """So that a configuration of release 0.1 keeps its JSON, and with that its digest."""
        return {key: value for key, value in serialise(self).items() if value is not None}

    def memory(self, instance: Instance, model: ModelSettings, solver: SolverSettings) -> int:
        """Estimate the working memory of one run.

        Args:
            instance: The project.
            model: The result of `model.on(instance)`.
            solver: The result of `solver_settings`.

        Returns:
            The bytes of the algorithm's own estimate, and of the plans kept for a front.
        """
        needed = solver.memory(instance, model) + 50 * len(instance.tasks) * (model.scenarios or 0)
        if self.keep_front:
            tasks, employees = len(instance.tasks), len(instance.employees)
            plans = limits.ARCHIVE_FRONTS * front_size(tasks * employees)
            needed += plans * (400 + tasks * (employees + 8))
        return needed

    def faults_on(
        self, instance: Instance, solver: SolverSettings | None = None
    ) -> Iterator[Diagnostic]:
        """Check that this configuration can run on an instance.

        Args:
            instance: The project.
            solver: The result of `solver_settings`, to spare parsing them again.

        Yields:
            A diagnostic for each unknown name in a team, for each task with too few able people,
                for `changes` that do not fit or leave a task without its skill, for rules that
                cannot be kept under its settings, and one if a run needs too much memory.
        """
        try:
            instance = self.changed(instance)
            yield from instance.team_faults(self.model.teams or ())
            model = self.model.on(instance)
        except InputError as error:
            yield from error.diagnostics
            return
        for gap in instance.skill_gaps() if self.changes else ():
            yield gap._replace(cause=f"after these changes, {gap.cause}", path=("changes",))
        yield from conflicts_under(instance, model)
        if model.unskilled == "forbid":
            yield from instance.shortages(skilled_only=True)
        needed = self.memory(instance, model, solver or self.solver_settings())
        if needed > limits.SOLVER_BYTES:
            yield Diagnostic(
                f"a run would need {needed / 2**30:,.1f} GiB of memory, more than the limit of "
                f"{limits.SOLVER_BYTES // 2**30} GiB",
                "Use a smaller population or fewer levels.",
            )
