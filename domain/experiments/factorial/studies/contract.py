"""The one contract that every study meets."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from domain.arrays import Floats
from domain.control import Control
from domain.demand.request import Loaded
from domain.experiments.factorial.analysis.report import Response
from domain.experiments.factorial.inputs import ExperimentInputs
from domain.experiments.sampling.chunks import Effort
from domain.schema import Notice

Cell = Mapping[str, Any]
"""One level of each of a study's factors."""


@dataclass(frozen=True, eq=False)
class Runs:
    """One cell over some replications."""

    responses: dict[str, Floats]
    """Each of the study's responses by replication, NaN where it is undefined."""
    warnings: Sequence[Notice] = ()
    fallbacks: int = 0
    """In how many of the runs another model stood in for the one named."""


@dataclass(frozen=True, eq=False)
class Study(ABC):
    """A study, set up for one request. The API process builds one to size the design, so only `run` may be
    slow or import heavy libraries."""

    inputs: ExperimentInputs
    loaded: Loaded = field(default_factory=Loaded)

    responses: ClassVar[tuple[Response, ...]]
    """What each run records."""
    default_responses: ClassVar[tuple[str, ...]]
    default_replications: ClassVar[int]

    @abstractmethod
    def default_levels(self) -> dict[str, list[Any]]:
        """Every factor of the study. The first is the one whose levels compete for wins."""

    def check(self, cell: Cell) -> None:  # noqa: B027
        """Raise `InvalidInput` if the cell cannot be run."""

    def idle_factors(self, cell: Cell) -> set[str]:
        """Factors that change nothing here. Cells that differ only in them are run once."""
        return set()

    @abstractmethod
    def effort(self, cell: Cell) -> Effort:
        """Estimated from the request alone, never from a clock, since it decides what each chunk holds."""

    @abstractmethod
    def run(self, cell: Cell, replications: range, control: Control) -> Runs:
        """A replication's random numbers come from the seed and its number, whatever the cell."""
