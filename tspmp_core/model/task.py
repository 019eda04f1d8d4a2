"""A piece of work, and what ties it to other tasks, to people and to the calendar."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from tspmp_core import limits
from tspmp_core.model.base import Amount, Count, InputModel, Name, Names, Number, later_field
from tspmp_core.model.dates import Time

LinkType = Literal["FS", "SS", "FF", "SF"]
LABELS = "id", "group"
"""The fields of a task that no score depends on."""


def _capitals(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


Label = Annotated[Name, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Share = Annotated[Number, Field(ge=limits.AVAILABILITY, le=1)]


class Link(InputModel):
    """A task's tie to an earlier one.

    Attributes:
        task: The earlier task's name.
        type: Which of its ends (Start or Finish) holds back which end of the later task.
        lag: The working time between the two. It may be negative.
    """

    task: Name
    type: Annotated[LinkType, BeforeValidator(_capitals)] = "FS"
    lag: Annotated[Number, Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)] = 0.0


class Task(InputModel):
    """A piece of work. A time is working time from the project's start, or a date.

    Attributes:
        name: Unique among the tasks.
        workload: The effort in person-time, in the unit of time of the salaries.
        skills: The skills that the people on the task must have between them.
        after: The names of the tasks that must end first.
        max_people: The most employees with a share on the task. None means any number, and 0
            makes it a wait or a milestone.
        min_people: The fewest.
        links: Ties to earlier tasks besides `after`, of any type and with a lag.
        not_before: It starts at this time or later.
        due: It must end by this time. A date stands for the end of that day.
        min_duration: The least time that it takes, for all of which its people are paid.
        staff: A pin: exactly these people are on it, with these shares of a day.
        start: A pin: it starts at exactly this time.
        delay_cost: What each unit of time until its end costs.
        priority: Of plans that are equally good, `hybrid` ends higher priorities sooner.
        id: A label, such as its key in a tracker.
        group: A label, which may be a path such as `App/Login`.
        workload_range: The best and the worst case. In a scenario, its workload is triangular on
            this range, and most likely `workload`.
    """

    name: Name
    workload: Amount
    skills: Names = ()
    after: Names = ()
    max_people: Annotated[int, Field(strict=True, ge=0)] | None = later_field(None)
    min_people: Count = later_field(1)
    links: Annotated[tuple[Link, ...], Field(fail_fast=True)] = later_field(())
    not_before: Time | None = later_field(None)
    due: Time | None = later_field(None)
    min_duration: Amount = later_field(0.0)
    staff: Annotated[dict[Name, Share], Field(min_length=1)] | None = later_field(None)
    start: Time | None = later_field(None)
    delay_cost: Amount = later_field(0.0)
    priority: Annotated[int, Field(strict=True, ge=-(10**9), le=10**9)] = later_field(0)
    id: Label | None = later_field(None)
    group: Label | None = later_field(None)
    workload_range: tuple[Amount, Amount] | None = later_field(None)

    @field_validator("workload_range", mode="before")
    @classmethod
    def _as_a_pair(cls, ends: Any) -> Any:
        if ends is not None and not (isinstance(ends, list | tuple) and len(ends) == 2):
            raise ValueError("should be the best and the worst case, such as [3, 8]")
        return ends

    @field_validator("workload_range")
    @classmethod
    def _around_the_workload(
        cls, ends: tuple[float, float] | None, info: ValidationInfo
    ) -> tuple[float, float] | None:
        if ends and (likely := info.data.get("workload")) is not None:
            if not ends[0] <= likely <= ends[1]:
                low, high = ends
                raise ValueError(
                    f"the range {low:g} to {high:g} does not hold the workload {likely:g}"
                )
            if ends[1] > likely * limits.FACTOR:
                raise ValueError(
                    f"a task whose worst case is {ends[1]:g} needs a workload above {likely:g}"
                )
        return ends

    @field_validator("min_people")
    @classmethod
    def _within_the_most(cls, least: int, info: ValidationInfo) -> int:
        if (most := info.data.get("max_people")) is not None and least > max(most, 1):
            raise ValueError(f"min_people is {least}, which is above the max_people of {most}")
        return least

    def __hash__(self) -> int:
        return hash(self.name)

    def range_factors(self, uncertainty: float) -> tuple[float, float]:
        """Its best and its worst case.

        Args:
            uncertainty: The setting, which counts unless it has a range of its own.

        Returns:
            Both as factors on its workload.
        """
        if not self.workload:
            return 1.0, 1.0
        if ends := self.workload_range:
            return ends[0] / self.workload, ends[1] / self.workload
        return 1 - uncertainty, 1 + uncertainty

    @property
    def all_links(self) -> tuple[Link, ...]:
        """`after` as finish-to-start links, and then `links`."""
        return (*(Link.model_construct(task=name) for name in self.after), *self.links)

    @property
    def earlier_tasks(self) -> tuple[str, ...]:
        """The names in `after`, and then any others in `links`."""
        others = (link.task for link in self.links if link.task not in self.after)
        return (*self.after, *dict.fromkeys(others))

    @property
    def needs_nobody(self) -> bool:
        """Whether it is a wait or a milestone. A plan may still have a token person on it."""
        if self.max_people == 0:
            return True
        has_crew = self.skills or self.staff or self.min_people > 1
        return not (self.workload or self.min_duration or has_crew)

    @property
    def groups(self) -> tuple[str, ...]:
        """The groups that it is in, the widest first: `App`, `App/Login`."""
        parts = [part.strip() for part in (self.group or "").split("/") if part.strip()]
        return tuple("/".join(parts[: end + 1]) for end in range(len(parts)))
