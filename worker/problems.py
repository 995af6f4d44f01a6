"""Errors as RFC 9457 problems: the shape of HTTP errors and of a failed job's `error`."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from domain.errors import InvalidInput, RestockError
from domain.schema import Frozen
from worker.questions import Question, Unclear

MOST_FAULTS = 50
_REWORDED = {
    "missing": "This field is required. Add it.",
    "extra_forbidden": "There is no such field. Check its spelling, or remove it.",
    "finite_number": "Give a finite number: not NaN or infinity.",
}


class Fault(Frozen):
    """One thing wrong with the input."""

    pointer: str
    """A JSON pointer into the request's body, or `/query/NAME`, `/path/NAME`, `/header/NAME` or, in a
    file, `/lines/NUMBER`."""
    detail: str
    """What to change."""


class ProblemDetails(Frozen):
    """An error, as RFC 9457 describes."""

    type: str = "about:blank"
    """Always `about:blank`: `status` and `title` say what kind of error it is."""
    title: str
    """The kind of error."""
    status: int
    """The HTTP status."""
    detail: str
    """What went wrong and what to change."""
    errors: list[Fault] = Field(default_factory=list)
    """For bad input, the fields at fault."""
    questions: list[Question] = Field(default_factory=list, exclude_if=lambda questions: not questions)
    """For a file, all that it leaves open, with the answers to pick from. Left out if there are none."""


def problem_of(error: RestockError) -> ProblemDetails:
    faults = [Fault(pointer=pointer, detail=detail) for pointer, detail in error.faults]
    questions = error.questions if isinstance(error, Unclear) else []
    return ProblemDetails(
        title=error.title, status=error.status, detail=error.detail, errors=faults, questions=questions
    )


def validation_problem(errors: Sequence[Mapping[str, Any]], data: Any) -> ProblemDetails:
    """From pydantic's errors, whose locations are within `data`."""
    faults = [_fault(error, data) for error in errors[:MOST_FAULTS]]
    detail = f"{faults[0].pointer}: {faults[0].detail}" if faults[0].pointer else faults[0].detail
    if len(errors) > 1:
        detail += " (`errors` has more.)"
    return ProblemDetails(title=InvalidInput.title, status=InvalidInput.status, detail=detail, errors=faults)


def _fault(error: Mapping[str, Any], data: Any) -> Fault:
    path = []
    # A location also names the members of unions, which are no part of the user's data.
    for depth, part in enumerate(error["loc"], start=1):
        if (isinstance(data, Mapping) and part in data) or (
            isinstance(data, list) and part in range(len(data))
        ):
            data = data[part]
            path.append(part)
        elif error["type"] == "missing" and depth == len(error["loc"]):
            path.append(part)
    pointer = "".join("/" + str(part)[:200].replace("~", "~0").replace("/", "~1") for part in path)
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InvalidInput):
        return Fault(pointer=pointer + cause.pointer, detail=cause.detail)
    message = _REWORDED.get(error["type"]) or error["msg"].removeprefix("Value error, ")
    return Fault(pointer=pointer, detail=message[:1_000].rstrip(".") + ".")
