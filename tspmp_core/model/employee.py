"""A person, and when they are there."""

from datetime import date
from typing import Annotated, Any

from pydantic import ConfigDict, Field, model_validator

from tspmp_core import limits
from tspmp_core.model.base import Amount, InputModel, Name, Names, Number, later_field
from tspmp_core.model.dates import Time, range_ends


class Absence(InputModel):
    """A stretch of leave. One date, or text such as `2027-03-01..2027-03-05`, will do too.

    Attributes:
        from_: When it begins. Its key is `from`.
        to: When it ends. A date stands for the end of that day.
    """

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    from_: Annotated[Time, Field(alias="from")]
    to: Time

    @model_validator(mode="before")
    @classmethod
    def _from_days(cls, data: Any) -> Any:
        if not isinstance(data, str | date):
            return data
        ends = range_ends(str(data))
        return {"from": ends[0], "to": ends[-1]}


class Employee(InputModel):
    """A person who can be put on tasks. A time is working time from the start, or a date.

    Attributes:
        name: Unique among the employees.
        salary: The pay per unit of time at full time.
        skills: The skills that the person has.
        availability: The most load at any moment, as a share of a full day. The person is paid
            for the time that they give.
        speed: What their share of a day is multiplied by, to give the work that it gets done.
        joins: Their tasks start at this time or later.
        leaves: Their tasks must end by this time. A date stands for the end of that day.
        away: Their leave, during which their tasks pause.
    """

    name: Name
    salary: Amount
    skills: Names = ()
    availability: Annotated[Number, Field(ge=limits.AVAILABILITY, le=1)] = later_field(1.0)
    speed: Annotated[Number, Field(ge=1 / limits.FACTOR, le=limits.FACTOR)] = later_field(1.0)
    joins: Time | None = later_field(None)
    leaves: Time | None = later_field(None)
    away: Annotated[tuple[Absence, ...], Field(max_length=limits.ABSENCES)] = later_field(())
