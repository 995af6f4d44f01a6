"""The parts of a plan that only some methods fill."""

import datetime
import math

from domain.schema import Frozen


class TriedPolicy(Frozen):
    """One of the ordering policies that `hominv` compared, on mean demand."""

    policy: str
    """P, then the number of the model, then that of the scheme."""
    profit: float
    """Money, with every cost counted whichever model chose the orders."""
    orders: int
    """How many orders it places."""
    meets_targets: bool
    """Whether it reaches every `fill_rate` and `final_stock`."""
    chosen: bool
    """Whether its orders are the plan's."""


class PercentileProfit(Frozen):
    """What `sominv`'s policies earn when each path is planned with its demand known. Nobody can order it."""

    percentile: float
    """The paths were shifted so that each period's mean is this percentile of its demand, from 0 to 100."""
    mean: float
    """Money: the mean over the paths of the best policy's profit."""
    sd: float
    """Money: its standard deviation."""
    paths: int
    """How many paths were planned within the time limit."""
    by_policy: dict[str, float]
    """Money: each policy's own mean profit."""


class ScenarioSummary(Frozen):
    """The scenarios that `stochastic` optimised for. `bound` and `gap` refer to them."""

    paths: int
    """How many demand paths were simulated."""
    count: int
    """The most scenarios that a product's paths were reduced to."""
    spread_kept: float
    """The scenarios' standard deviation of each period's demand, as a share of the paths'."""
    profit: float
    """Money: the plan's expected profit over the scenarios. `totals.profit` is out of sample."""


class AlternativeOrder(Frozen):
    """An order of an alternative plan."""

    product: str
    """The product's code."""
    order_date: datetime.date
    """The period in which to place it."""
    quantity: float
    """Units."""


class AlternativePlan(Frozen):
    """What `stochastic` would order if demand were centred lower or higher."""

    percentile: float
    """Each period's demand is centred on this percentile of the forecast, from 0 to 100."""
    profit: float
    """Money to expect from these orders if demand is centred there."""
    profit_as_forecast: float
    """Money to expect from these orders if the forecast holds as it is."""
    orders: list[AlternativeOrder]
    """By date."""


class ValueOfUncertainty(Frozen):
    """The plan against the best plan for mean demand, on paths that neither has seen.

    A plan's cost is the revenue of selling all demand, less its profit, so lost sales count.
    """

    deterministic_cost: float
    """Money: the mean cost DC of the plan for mean demand."""
    stochastic_cost: float
    """Money: the mean cost SC of this plan."""
    increase: float | None
    """The mean over the paths of (DC − SC)/SC. Null if SC is never above 0."""
    mad: float | None
    """The mean of |DC − SC|/SC. It equals `increase` if this plan is never the dearer one."""
    paths: int
    """How many paths were compared."""


class Findings(Frozen):
    """A plan carries these fields at its top level."""

    bound: float | None = None
    """No plan can earn more money than this on the demand that was optimised for. Null unless proven."""
    gap: float | None = None
    """The share by which `bound` lies above the plan's profit on that same demand."""
    policies: list[TriedPolicy] | None = None
    """From `hominv`: every policy tried."""
    percentiles: list[PercentileProfit] | None = None
    """From `sominv`: profit with hindsight, for each level of demand."""
    perfect_information: float | None = None
    """From `sominv`: money, the mean profit with hindsight at the percentile nearest to 50."""
    scenarios: ScenarioSummary | None = None
    """From `stochastic`: what it optimised for."""
    alternatives: list[AlternativePlan] | None = None
    """From `stochastic`, on request: the plans for low and high demand."""
    value_of_uncertainty: ValueOfUncertainty | None = None
    """From `stochastic`, on request: what ignoring uncertainty would cost."""

    @classmethod
    def proven(cls, bound: float, profit: float) -> "Findings":
        if not math.isfinite(bound):
            return cls()
        excess = bound - profit if bound - profit > 1e-9 * abs(profit) + 1e-9 else 0.0
        gap = excess / abs(profit) if profit else (None if excess else 0.0)
        return cls(bound=profit + excess, gap=gap)
