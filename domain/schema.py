"""The base of every request and result, and the field types that they share."""

from datetime import date
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)

from domain.limits import EARLIEST_DATE, LARGEST_NUMBER, LATEST_DATE
from domain.severity import Severity, usual_severity


class Frozen(BaseModel):
    """Immutable, closed to unknown fields and finite. A field's docstring is its OpenAPI description."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
    )


def _refuse_numbers(value: Any) -> Any:
    # Pydantic would read 20240313 as seconds since 1970.
    if isinstance(value, int | float) or (isinstance(value, str) and "-" not in value[1:]):
        raise ValueError("Write the date as YYYY-MM-DD.")
    return value


def _plausible(day: date) -> date:
    if not EARLIEST_DATE <= day <= LATEST_DATE:
        raise ValueError(f"{day} is not between {EARLIEST_DATE} and {LATEST_DATE}. Check the year.")
    return day


def _storable(text: str) -> str:
    if "\x00" in text:
        raise ValueError("Remove the NUL character from this text.")
    return text


def _named(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else value


Day = Annotated[date, BeforeValidator(_refuse_numbers), AfterValidator(_plausible)]
Code = Annotated[str, StringConstraints(min_length=1, max_length=200), AfterValidator(_storable)]
Number = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
Amount = Annotated[float, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(ge=1 / LARGEST_NUMBER, le=LARGEST_NUMBER)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]

# Lets a union discriminated on `name` take "brm" for {"name": "brm"}.
NameAlone = BeforeValidator(_named)


class Notice(Frozen):
    """Something that the user should know about a result."""

    code: str
    """A stable snake_case name for this kind of warning."""
    product: str | None = None
    """The product concerned, if it is about one."""
    detail: str
    """What happened and what to do about it."""
    severity: Severity = "warning"
    """`critical`: something is left out, or wrong until it is corrected. `warning`: check it before acting.
    `info`: says what was done."""

    @model_validator(mode="before")
    @classmethod
    def _severity_by_code(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and isinstance(fields.get("code"), str):
            return {"severity": usual_severity(fields["code"]), **fields}
        return fields


class Result(Frozen):
    """The base of every job's result. Its lists of entries that have a `product` can be read in pages."""

    id: str = ""
    """The id of the job that made it."""
    warnings: list[Notice] = Field(default_factory=list)
    """What to know before acting on it."""
