"""Things that help explain demand, such as price or weather, as a user states them."""

from typing import Self

from pydantic import Field, model_validator

from domain.demand.periods import Frequency
from domain.errors import InvalidInput
from domain.limits import LONGEST_HISTORY, LONGEST_HORIZON
from domain.schema import Code, Day, Frozen, Number

MOST_COVARIATE_NAMES = 30


class Covariate(Frozen):
    """Past and future values of something that moves demand."""

    name: Code
    """What it is, such as `price`."""
    product: Code | None = None
    """The product that it belongs to. By default, every product with no entry of its own by this name."""
    start: Day
    """The first day of its first period."""
    frequency: Frequency | None = None
    """The length of its periods, by default that of demand's. It is averaged over each period of demand."""
    values: list[Number | None] = Field(min_length=1, max_length=LONGEST_HISTORY + LONGEST_HORIZON)
    """Its value in each period, in any unit. `null` repeats the value before; values past the last one
    given are forecast, with a warning."""

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if all(value is None for value in self.values):
            raise InvalidInput("Give at least one value that is not null.", "/values")
        if self.frequency == "month" and self.start.day != 1:
            raise InvalidInput(f"A month is named by its first day. Use {self.start:%Y-%m}-01.", "/start")
        return self
