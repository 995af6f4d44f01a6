"""What a buyer knows about chosen days, as they state it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from domain.demand.periods import Weekday
from domain.errors import InvalidInput
from domain.schema import Code, Day, Frozen, Number

MOST_JUDGEMENTS_A_PRODUCT = 100

Percent = Annotated[float, Field(ge=-100, le=10_000)]
AmountRange = Annotated[list[Number], Field(min_length=2, max_length=2)]
PercentRange = Annotated[list[Percent], Field(min_length=2, max_length=2)]


class Judgement(Frozen):
    """How much more or less sells on chosen days than on ordinary ones.

    A day is chosen if it meets every condition given. Whatever part of the effect the history already
    shows is not counted twice.
    """

    name: Code | None = None
    """A label, such as `payday`."""
    product: Code | None = None
    """The product that it is about. By default, each product."""
    amount: Number | AmountRange | None = None
    """Units added on each chosen day: a number, or a range such as `[300, 450]`. Negative for fewer."""
    percent: Percent | PercentRange | None = None
    """Percent added on each chosen day: a number, or a range such as `[-30, -20]`."""
    weekdays: list[Weekday] | None = Field(None, min_length=1, max_length=7)
    """Only these weekdays."""
    week_of_month: Literal[1, 2, 3, 4, 5, "last"] | None = None
    """Only the month's first seven days, its second seven and so on, or its last seven. With
    `weekdays: ["tuesday"]`, `last` is the last Tuesday of the month."""
    days_of_month: list[Annotated[int, Field(ge=1, le=31)]] | None = Field(None, min_length=1, max_length=31)
    """Only these days of the month. 31 is the last day of any month."""
    months: list[Annotated[int, Field(ge=1, le=12)]] | None = Field(None, min_length=1, max_length=12)
    """Only these months; January is 1."""
    dates: list[Day] | None = Field(None, min_length=1, max_length=2_000)
    """Only these dates. In a weekly or monthly forecast, a date chooses its whole period."""
    start: Day | None = None
    """Only from this date on."""
    end: Day | None = None
    """Only up to and including this date."""

    @model_validator(mode="after")
    def _one_effect(self) -> Self:
        if (self.amount is None) == (self.percent is None):
            raise InvalidInput("Give either `amount` or `percent`.", "/amount")
        if self.start and self.end and self.end < self.start:
            raise InvalidInput(f"Use a date on or after `start`, {self.start}.", "/end")
        return self

    @property
    def bounds(self) -> list[float]:
        """The least and the greatest effect, in units or in percent."""
        effect = self.percent if self.amount is None else self.amount
        return sorted(effect) if isinstance(effect, list) else [effect or 0.0] * 2
