"""Doubts about a file, in a form that a program can show as lists to pick from."""

from collections.abc import Sequence

from pydantic import Field

from domain.errors import InvalidInput
from domain.schema import Frozen


class ColumnValue(Frozen):
    """One value of a column, and what its rows add up to."""

    value: str
    """As it stands in the file. Empty for empty cells."""
    rows: int
    """How many rows have it."""
    total: float
    """The sum of their quantities."""


class Choice(Frozen):
    """One answer to a question."""

    label: str
    """What picking it means."""
    options: dict[str, str]
    """The query parameters to add when the file is sent again."""


class Question(Frozen):
    """Something that a file leaves open."""

    code: str
    """A stable snake_case name for this kind of doubt."""
    detail: str
    """The doubt and its answers in words."""
    option: str
    """The query parameter that settles it. Where no choice fits, the user types its value."""
    column: str | None = None
    """The column concerned, if it is about one."""
    values: list[ColumnValue] = Field(default_factory=list)
    """The column's values, if the doubt is which of them count."""
    choices: list[Choice] = Field(default_factory=list)
    """The answers to pick from."""
    required: bool = False
    """Whether the file is refused until it is answered."""
    several: bool = False
    """Whether several choices that set `option` can be picked together. The parameter is then repeated."""


class Unclear(InvalidInput):
    """A refusal with all that a file leaves open."""

    def __init__(self, detail: str, questions: Sequence[Question], faults: Sequence[tuple[str, str]]) -> None:
        super().__init__(detail, faults[0][0])
        self.questions, self._faults = list(questions), list(faults)

    @property
    def faults(self) -> list[tuple[str, str]]:
        return self._faults
