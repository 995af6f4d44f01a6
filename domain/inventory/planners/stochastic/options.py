"""The options of `stochastic`."""

from typing import Literal

from pydantic import Field

from domain.inventory.contract import Method
from domain.inventory.planners.common.sampling import Percentile
from domain.inventory.support import BASIC_TERMS


class StochasticOptions(Method):
    supported_terms = BASIC_TERMS

    paths: int = Field(1_000, ge=2, le=5_000)
    """Demand paths to simulate. A large site gets fewer."""
    scenarios: int = Field(100, ge=1, le=5_000)
    """How many scenarios each product's paths are reduced to."""
    reduction: Literal["k_means", "ward"] = "k_means"
    """How paths are clustered."""
    representative: Literal["member", "centroid"] = "member"
    """A cluster's scenario: its path nearest the centre, or the centre itself, which has less spread."""
    form: Literal["l_shaped", "extensive"] = "l_shaped"
    """Add cuts to a small programme, or solve one with every scenario in it. They reach the same profit."""
    gap: float = Field(1e-4, ge=0, le=1)
    """Stop once the plan is proven within this share of the best profit over the scenarios."""
    percentiles: list[Percentile] = Field(default_factory=list, max_length=10)
    """Also report the plans for demand centred on these percentiles, such as `[5, 95]`."""
    value_of_uncertainty: bool = False
    """Also report, on fresh paths, how much more the best plan for mean demand would cost."""
