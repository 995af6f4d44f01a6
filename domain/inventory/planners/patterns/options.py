"""The options of `hominv` and `sominv`."""

from typing import Literal

from pydantic import Field

from domain.inventory.contract import Method
from domain.inventory.planners.common.sampling import Percentile
from domain.inventory.support import BASIC_TERMS
from domain.limits import MOST_PATHS

PolicyName = Literal["P11", "P12", "P13", "P21", "P22", "P23"]


class PatternOptions(Method):
    """The options that `hominv` and `sominv` share."""

    supported_terms = BASIC_TERMS

    policies: list[PolicyName] = Field(["P11", "P12", "P21", "P22"], min_length=1, max_length=6)
    """P, a model and a scheme. Model 1 leaves out `shortage_cost`; model 2 counts it, and bars a delivery
    when stock is above 1.5 periods' demand. Scheme 1 follows fixed patterns, scheme 2 draws their quantities
    in a tabu search, and scheme 3 rounds them up to full compartments."""
    spread: float = Field(0.1, gt=0, le=1)
    """How far scheme 2 draws an order from the demand that it covers, as a share of that demand."""
    patience: int = Field(10, ge=1, le=200)
    """Rounds without a gain after which the tabu search stops."""


class SominvOptions(PatternOptions):
    percentiles: list[Percentile] = Field([20, 50, 75], min_length=1, max_length=10)
    """The levels of demand to simulate, from 0 to 100. Put a tuned percentile in place of the median."""
    paths: int = Field(1_000, ge=2, le=MOST_PATHS)
    """Demand paths for each percentile. Fewer are planned if time or memory runs short."""
