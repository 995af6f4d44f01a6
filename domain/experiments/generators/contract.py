"""The one contract that every generator of demand meets."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self, TypeVar

import numpy as np
from pydantic import Field

from domain.arrays import Floats
from domain.demand.panel import Panel
from domain.demand.periods import Timeline
from domain.errors import InvalidInput
from domain.schema import Frozen

LARGEST_MEAN = 1e12
DEFAULT_MEAN = 200.0

Size = Annotated[float, Field(ge=0, le=LARGEST_MEAN)]
BySeason = Annotated[list[Size], Field(min_length=1, max_length=52)]
Stated = TypeVar("Stated", bound=Frozen)


@dataclass(frozen=True, eq=False)
class Draws:
    values: Floats
    """Series × period × draw, finite and never negative."""
    covariate: Floats | None = None
    """Period × draw: the covariate that drove them, if any did."""


class Generator(Frozen):
    """A generator is its parameters, a `name` literal, `draw` and `fitted_to`."""

    name: str
    joint: ClassVar[bool] = False
    """Whether it stands for all products together, rather than for one."""

    @property
    def width(self) -> int:
        """How many series one draw holds."""
        return 1

    @abstractmethod
    def draw(self, timeline: Timeline, count: int, random: np.random.Generator) -> Draws:
        """`count` independent draws, each from the process in its long-run state."""

    @abstractmethod
    def fitted_to(self, history: Panel) -> "Generator":
        """Estimate the parameters that were not stated. `history` has one product, unless `joint`."""

    def check(self, timeline: Timeline) -> None:
        """Raise `InvalidInput` if a parameter by season position does not fit this frequency."""
        for part in getattr(self, "members", [self]):
            for field in ("scales", "season_factors"):
                by_position(getattr(part, field, None) or [1], timeline, field)

    def changed(self, **parameters: Any) -> Self:
        """A copy with these parameters, where this generator has them. None leaves one as it is."""
        return self.model_copy(update=applicable(parameters, type(self)))


def applicable(parameters: dict[str, Any], model: type[Frozen]) -> dict[str, Any]:
    return {
        name: value for name, value in parameters.items() if name in model.model_fields and value is not None
    }


def completed(stated: Stated, **estimates: Any) -> Stated:
    """`stated`, with an estimate in each of its fields that the user left out."""
    update = {
        name: value
        for name, value in applicable(estimates, type(stated)).items()
        if name not in stated.model_fields_set
    }
    return stated.model_copy(update=update)


def by_position(values: list[float], timeline: Timeline, field: str) -> Floats:
    """One value for each position in the season, from one for all or one for each."""
    if len(values) not in (1, timeline.season_length):
        raise InvalidInput(
            f"Give the generator one number in `{field}`, or {timeline.season_length}: one for each "
            f"{timeline.frequency} of the season. There are {len(values)}."
        )
    return np.broadcast_to(np.array(values, dtype=float), timeline.season_length)


def season_means(mean: float, factors: list[float], timeline: Timeline) -> Floats:
    """The mean at each position, with the factors rescaled to average 1."""
    shape = by_position(factors, timeline, "season_factors")
    return mean * shape / (shape.mean() or 1)
