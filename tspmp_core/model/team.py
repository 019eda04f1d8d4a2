"""People who work faster or slower together. Both instances and settings have teams."""

from typing import Annotated

from pydantic import Field

from tspmp_core import limits
from tspmp_core.model.base import InputModel, Name, Names, Number


class Team(InputModel):
    """People who work faster or slower when all of them are on a task.

    Attributes:
        members: The employees' names.
        factor: What the task's duration is multiplied by. Below 1, the team is fast.
        tasks: The names of the tasks that the team holds for. None means all.
        name: An optional label.
    """

    members: Annotated[Names, Field(min_length=1)]
    factor: Annotated[Number, Field(ge=1 / limits.FACTOR, le=limits.FACTOR)]
    tasks: Annotated[Names, Field(min_length=1)] | None = None
    name: Name | None = None

    def __str__(self) -> str:
        text = f"{','.join(self.members)}={self.factor:g}"
        return f"{text}@{','.join(self.tasks)}" if self.tasks else text
