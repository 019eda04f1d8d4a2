"""A campaign: instances × configurations × seeds."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from tspmp_core import limits
from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.errors import Diagnostic, refuse
from tspmp_core.model.base import Frozen, Name, checked_seed, plain
from tspmp_core.model.instance import Instance, repeated_names
from tspmp_core.model.settings import PRICES_OF_TIME, project_defaults
from tspmp_core.usercode.models import model_code


class Campaign(Frozen):
    """A named set of jobs: one for each instance, configuration and seed.

    Attributes:
        name: The name under which the server keeps it.
        instances: The projects, with distinct names.
        configurations: The configurations, with distinct names.
        seeds: A list of distinct seeds, or a count that stands for 0, 1, 2, …
    """

    name: Name
    instances: Annotated[tuple[Instance, ...], Field(min_length=1)]
    configurations: Annotated[
        tuple[Configuration, ...], Field(min_length=1, max_length=limits.CONFIGURATIONS)
    ]
    seeds: int | tuple[int, ...]

    @property
    def seed_list(self) -> Sequence[int]:
        """The seeds, also where `seeds` is a count."""
        return range(self.seeds) if isinstance(self.seeds, int) else self.seeds

    @property
    def total(self) -> int:
        """The number of jobs."""
        return len(self.instances) * len(self.configurations) * len(self.seed_list)

    def faults(self) -> Iterator[Diagnostic]:
        """Check that the jobs can run here, as is done before a campaign is queued.

        Yields:
            A diagnostic for each skill that nobody has, and each of `Configuration.faults_on`.

        Raises:
            InputError: If an algorithm is not installed, or does not accept its settings.
        """
        solvers = [configuration.solver_settings() for configuration in self.configurations]
        yield from self._code_faults()
        for i, instance in enumerate(self.instances):
            for fault in instance.skill_gaps():
                yield fault._replace(path=("instances", i, *fault.path))
            for c, configuration in enumerate(self.configurations):
                for fault in configuration.faults_on(instance, solvers[c]):
                    yield fault._replace(
                        cause=f"{fault.cause} on instance {instance.name!r}",
                        path=("configurations", c, *fault.path),
                    )

    def _code_faults(self) -> Iterator[Diagnostic]:
        """Configurations that were made with other code than their algorithm has now."""
        digests: dict[str, str | None] = {}
        for c, one in enumerate(self.configurations):
            digest = digests.setdefault(one.algorithm, one.solver().digest)
            if one.code_digest not in (None, digest):
                yield Diagnostic(
                    f"the code of {one.algorithm!r} has changed since this configuration was made",
                    "Make it again. To compare two versions, give their files different names.",
                    path=("configurations", c, "algorithm"),
                )
            if file := one.model.model_file:
                model_code(file)  # It must have been read here.
                if digests.setdefault(file.path, file.code_digest) != file.code_digest:
                    yield Diagnostic(
                        f"two configurations have different code under the name {file.path!r}",
                        "To compare two versions, give their files different names.",
                        path=("configurations", c, "model"),
                    )

    @field_validator("configurations")
    @classmethod
    def _with_overrides(
        cls, configurations: tuple[Configuration, ...], info: ValidationInfo
    ) -> tuple[Configuration, ...]:
        own = {key for one in info.data.get("instances", ()) for key in project_defaults(one)}
        if own & PRICES_OF_TIME:
            own |= PRICES_OF_TIME

        def marked(one: Configuration) -> Configuration:
            keys = sorted((own & one.model.model_fields_set) - one.model.to_json().keys())
            return one.model_copy(update={"overrides": tuple(keys) or None})

        return tuple(map(marked, configurations)) if own else configurations

    @field_validator("seeds", mode="before")
    @classmethod
    def _check_seeds(cls, seeds: Any) -> Any:
        seeds = plain(seeds)
        if type(seeds) is int and seeds >= 1:
            if seeds > limits.JOBS:
                raise ValueError(f"{seeds:,} seeds are more than the limit of {limits.JOBS:,} jobs")
            return seeds
        if not isinstance(seeds, list | tuple | range) or not seeds:
            raise ValueError("should be a count of at least 1, or a list of seeds")
        for seed, times in Counter(map(checked_seed, seeds)).items():
            if times > 1:
                raise ValueError(f"seed {seed} is listed {times} times")
        return tuple(seeds)

    @model_validator(mode="after")
    def _check(self) -> Self:
        groups = len(self.instances) * len(self.configurations)
        for what, size, limit in (
            ("instances × configurations", groups, limits.GROUPS),
            ("jobs", self.total, limits.JOBS),
        ):
            if size > limit:
                raise ValueError(f"{size:,} {what} are more than the limit of {limit:,}")
        refuse(repeated_names("instances", [one.name for one in self.instances]))
        refuse(repeated_names("configurations", [one.name for one in self.configurations]))
        return self
