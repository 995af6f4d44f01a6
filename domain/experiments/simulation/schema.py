"""The fields of a simulation's request, and its result."""

import datetime
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from domain.demand.periods import Frequency
from domain.demand.series import Series
from domain.experiments.generators import AnyGenerator
from domain.experiments.sampling.instance import SimulatedRequest
from domain.experiments.simulation.monte_carlo import SimulatedDistribution, SimulatedFigure
from domain.forecast.covariates import Covariate
from domain.inventory.evaluations import MOST_ORDERS
from domain.inventory.inputs.given_orders import GivenOrder
from domain.inventory.rules.catalog import AnyPolicy
from domain.limits import LONGEST_HISTORY
from domain.schema import Code, Frozen, Result

MOST_REPLICATIONS = 500_000
THINGS_TO_RUN = ("orders", "plan_id", "policy")


class SimulationInputs(SimulatedRequest):
    generator: AnyGenerator | None = None
    """What makes the demand: a name, or an object with `name` and parameters. With `series` or `site`, those
    left out are fitted to each product. By default series come from `auto`, and paths from the forecast."""
    length: int | None = Field(None, ge=1, le=LONGEST_HISTORY)
    """Periods in each generated series. By default `horizon`, else 364 days, 104 weeks or 36 months, or the
    history's length if that is less."""
    replications: int | None = Field(None, ge=1, le=MOST_REPLICATIONS)
    """How many series to make for each product (default 1), or how many demand paths to run (default `paths`,
    else 10,000, and fewer for a large site)."""
    orders: list[GivenOrder] | None = Field(None, max_length=MOST_ORDERS)
    """Orders to run as they stand."""
    plan_id: Code | None = None
    """A stored plan whose orders to run. Its inputs fill the fields that are left out here."""
    policy: AnyPolicy | None = None
    """A standing policy, tuned on the forecast and then followed on each path."""

    @classmethod
    def needs_terms(cls, posted: Mapping[str, Any]) -> bool:
        return any(posted.get(name) is not None for name in THINGS_TO_RUN)

    @property
    def inline(self) -> bool:
        return self.plan_id is None and super().inline


class UsedGenerator(Frozen):
    """The parameters behind generated series."""

    product: str | None
    """The product that they were fitted to. Null if they were all stated, or cover all products together."""
    generator: AnyGenerator
    """Send it as `generator` to make more such series without the history."""


class SimulatedProduct(Frozen):
    """One product's means over the demand paths."""

    product: str
    """The product's code."""
    profit: SimulatedFigure
    """Money over the horizon, before transport, which products share."""
    fill_rate: SimulatedFigure
    """The share of all its demand that was served from stock."""
    stockouts: SimulatedFigure
    """Periods in which stock did not cover demand."""
    stockout_risk: SimulatedFigure
    """The chance of at least one such period."""


class Simulation(Result):
    """Generated series, or what orders or a policy lead to. The other kind's fields are null or empty."""

    start: datetime.date
    """The first period."""
    frequency: Frequency
    """The length of a period."""
    length: int
    """Periods in each series or path."""
    replications: int
    """Series made for each product, or demand paths run."""
    series: list[Series] = Field(default_factory=list)
    """The generated series, ready to send as `series` to any job."""
    covariates: list[Covariate] = Field(default_factory=list)
    """The covariate that drove each of them, if one did, ready to send as `covariates`."""
    generators: list[UsedGenerator] = Field(default_factory=list)
    """The parameters that made them."""
    profit: SimulatedDistribution | None = None
    """Money over the horizon, for all products and after transport."""
    fill_rate: SimulatedDistribution | None = None
    """The share of a path's demand served from stock. As in a plan, the mean weighs paths by demand."""
    stockouts: SimulatedDistribution | None = None
    """Periods in which stock did not cover demand, added up over the products."""
    average_stock: SimulatedDistribution | None = None
    """Units of all products left at the end of a period."""
    wasted: SimulatedFigure | None = None
    """Units that expire. Null if none do."""
    loss_risk: SimulatedFigure | None = None
    """The chance that profit is below 0."""
    stockout_risk: SimulatedFigure | None = None
    """The chance that some product runs out in some period."""
    products: list[SimulatedProduct] = Field(default_factory=list)
    """Each product's own figures."""
