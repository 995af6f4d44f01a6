"""What a buyer should be told about a plan and its terms, whichever method runs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from domain.arrays import Flags, Floats
from domain.demand.periods import MEAN_DAYS
from domain.inventory.assessment.breaches import binding_terms, target_breaches
from domain.inventory.assessment.outcome import Outcome
from domain.inventory.assessment.targets import reached_targets
from domain.inventory.inputs.assemble import DAYS_A_YEAR
from domain.inventory.ordering.prices import most_affordable
from domain.inventory.ordering.resources import order_limits
from domain.inventory.ordering.sizes import TOLERANCE, allowed_at_most, smallest_orders
from domain.inventory.ordering.vehicles import space_for, trips_for
from domain.inventory.ordering.vendors import order_values, reaches
from domain.inventory.problem import Problem
from domain.inventory.problem.arrays import UNLIMITED
from domain.schema import Notice

_EXPLANATIONS = ("terms_clash", "lead_time_beyond_horizon", "no_order_day", "ended", "nothing_rewards_stock")


USUAL_RATES, USUAL_PERCENTAGES = np.arange(8, 51) / 100, np.arange(8, 51)
# A cost of holding above this multiple of the unit cost a year is in doubt.
ABSURD_YEARLY_RATE = 10


def cautions(problem: Problem, listed: Flags) -> list[Notice]:
    """Terms that are allowed, and lead to a plan that the buyer may not expect.

    `listed` marks the orders that the plan may list, product × period.
    """
    orderable, smallest = problem.over_sources(np.maximum, listed.max(axis=1)), smallest_orders(problem)
    targeted = (problem.has_target | (problem.min_stock > 0))[problem.stock_row]
    cheapest, waits_freely = problem.lowest_cost, ~problem.shortage_cost.any(axis=1)
    ended = problem.over_sources(np.minimum, problem.arrival[:, 0]) > problem.last_period
    too_late = ~orderable & ~ended & (problem.arrival[:, 0] >= problem.horizon)
    limit = np.minimum(problem.max_order.max(axis=1), problem.capacity)
    dear = np.maximum(smallest[:, None], TOLERANCE) > most_affordable(problem) * (1 + TOLERANCE)
    carried = np.ones(len(smallest), dtype=bool)
    for index, fleet in enumerate(problem.fleets):
        if (most := fleet.vehicle.max_per_period) is not None:
            rows = problem.fleet == index
            least = smallest[rows]
            load = [
                space_for(least, fleet.compartment),
                least * problem.weight[rows],
                least * problem.volume[rows],
            ]
            trips = trips_for(np.array(load), 0, fleet.limits[:, None]).max(axis=0)
            carried[rows] = np.maximum(trips, 1) <= most
    closures = " Check its supplier's `closed_dates` too." * (
        "suppliers.closed_dates" in problem.stated_terms
    )
    rules = [
        (
            "lead_time_beyond_horizon",
            too_late,
            "With its `lead_time` and delivery days, no order arrives within the horizon. Raise `horizon`."
            + closures,
        ),
        (
            "no_order_day",
            ~orderable & ~too_late & (problem.last_period >= problem.horizon) & ~ended,
            "No order placed on its `order_days` arrives within the horizon. Raise `horizon`." + closures,
        ),
        (
            "terms_clash",
            listed.any(axis=1) & (dear | ~listed).all(axis=1),
            "Its smallest order (`min_order`, `pack_size`) costs more than any period's `budget` has left.",
        ),
        (
            "terms_clash",
            ~carried,
            "Its smallest order (`min_order`, `pack_size`) needs more vehicles than `max_per_period` allows.",
        ),
        (
            "terms_clash",
            (limit >= problem.min_order)
            & (limit > 0)
            & (allowed_at_most(limit, problem.pack_size, smallest) == 0),
            "It is sold in whole units, and no whole order keeps to `min_order`, `max_order` and "
            "`capacity`. Ease one of them, or give a `pack_size`.",
        ),
        (
            "ended",
            ended,
            "No order would arrive by its `end_date`, so it is not bought.",
        ),
        (
            "no_holding_cost",
            ~problem.holding_cost.any(axis=1),
            "With a `holding_cost` of 0, stock is free to keep and orders may be large. Give one.",
        ),
        (
            "unprofitable",
            ~targeted
            & ~problem.backorder
            & ((problem.price + problem.shortage_cost).max(axis=1) <= cheapest),
            "Its `price` plus `shortage_cost` is not above its `unit_cost`, so it is not worth buying.",
        ),
        (
            "field_ignored",
            (problem.largest_break > limit * (1 + TOLERANCE)) & (limit > 0),
            "No order can reach the last of its `price_breaks`, which is above `max_order` or `capacity`.",
        ),
        (
            "free_backorders",
            problem.backorder & waits_freely & ~targeted,
            "Backorders wait at no cost, so little stock is kept. Give a `shortage_cost` or a `fill_rate`.",
        ),
        (
            "stock_value_above_cost",
            problem.stock_value > cheapest * (1 + TOLERANCE),
            "Its `stock_value` is above its `unit_cost`, so unsold stock counts as profit. Lower it.",
        ),
    ]
    notices = [
        *notices_for(problem, rules),
        *_yearly_holding_costs(problem),
        *_minimums_out_of_reach(problem),
    ]
    return list(dict.fromkeys(notices))


def _minimums_out_of_reach(problem: Problem) -> list[Notice]:
    """A warning for each product whose supplier's `min_value` no order can reach."""
    if not any(vendor.min_value for vendor in problem.vendors):
        return []
    terms = {
        "`budget`": np.broadcast_to(problem.budget, (len(problem.vendors), problem.horizon)),
        **{
            name: order_values(problem, np.minimum(np.broadcast_to(limit, problem.price.shape), UNLIMITED))[0]
            for name, limit in (
                ("products' `max_order`", problem.max_order),
                ("products' `capacity`", problem.capacity[:, None]),
                ("products' `unit_cost`", UNLIMITED),
                ("vehicles and order limits", np.minimum(order_limits(problem), problem.capacity[:, None])),
            )
        },
    }
    notices = []
    for index, vendor in enumerate(problem.vendors):
        most = {name: (values[index] + vendor.placed).max() for name, values in terms.items()}
        if name := next((name for name in most if not reaches(most[name], vendor.min_value)), None):
            detail = (
                f"The `min_value` of {vendor.name!r} is {vendor.min_value:g}, and with the {name} no order "
                f"is worth more than {most[name]:g}. Nothing is ordered from it. Ease one or the other."
            )
            rows = np.flatnonzero(problem.vendor == index)
            notices += [
                Notice(code="terms_clash", product=problem.products[row], detail=detail) for row in rows
            ]
    return notices


def _yearly_holding_costs(problem: Problem) -> list[Notice]:
    """One warning if some `holding_cost` looks like a yearly rate, such as 0.25 for 25%."""
    holding, unit_cost = problem.holding_cost[:, 0], problem.unit_cost[:, 0]
    frequency = problem.timeline.frequency
    yearly = holding * DAYS_A_YEAR / MEAN_DAYS[frequency] / np.where(unit_cost > 0, unit_cost, np.inf)
    like_a_rate = np.isin(holding, USUAL_RATES) | np.isin(holding, USUAL_PERCENTAGES)
    # Real costs follow the unit cost from product to product, however high they are for fresh goods.
    if (priced := yearly > 0).sum() > 2 and np.log(yearly[priced]).std() < np.log(holding[priced]).std() / 2:
        return []
    costs = unit_cost[like_a_rate & (yearly > 0)]
    uniform = len(set(holding[like_a_rate])) == 1 and len(costs) > 2 and costs.max() > 3 * costs.min()
    rows = np.flatnonzero(like_a_rate & (yearly > (1 if uniform else ABSURD_YEARLY_RATE)))
    if not len(rows):
        return []
    row, others = rows[yearly[rows].argmax()], f" and {len(rows) - 1} more" if len(rows) > 1 else ""
    detail = (
        f"The `holding_cost` of {problem.products[row]!r}{others} looks like a yearly rate. It is money for "
        f"a unit a {frequency}, so {holding[row]:g} comes to {yearly[row]:,.0%} of the `unit_cost` a year. "
        "For a yearly rate, use `holding_rate`."
    )
    return [Notice(code="holding_cost_high", detail=detail)]


def late_arrivals(problem: Problem, orders: Floats) -> list[Notice]:
    if not (count := np.count_nonzero(orders[problem.arrival[:, 0] >= problem.horizon, 0])):
        return []
    detail = (
        f"Of today's orders, {count} arrive after the horizon, so the totals and the projected stock leave "
        "them out. Leave `horizon` out to see them."
    )
    return [Notice(code="orders_after_horizon", detail=detail)]


def notices_for(problem: Problem, rules: Sequence[tuple[str, ArrayLike, str]]) -> list[Notice]:
    """For each `(code, flags, detail)`, a warning for every flagged product."""
    return [
        Notice(code=code, product=problem.products[row], detail=detail)
        for code, flags, detail in rules
        for row in np.flatnonzero(flags)
    ]


def explained(said: Sequence[Notice]) -> set[str | None]:
    """The products of which it has been said why they get too little."""
    return {notice.product for notice in said if notice.code in _EXPLANATIONS}


def missed_targets(outcome: Outcome, orders: Floats, said: Sequence[Notice]) -> list[Notice]:
    """A warning for each target that the orders miss by more than sampling noise."""
    problem, paths = outcome.problem, len(outcome.profit)
    noise = 0 if paths == 1 else 1 / np.sqrt(paths)
    spread = outcome.band[:, :, 1] - outcome.band[:, :, 0]
    missed = target_breaches(
        problem,
        outcome.reachable_fill_rate + noise * (0.5 + 1 / np.sqrt(outcome.demand.sum(axis=1) + 0.1)),
        outcome.stock + noise * 2 * spread,
    )
    known = explained(said)
    missed = [breach for breach in missed if breach.product not in known]
    if not missed:
        return []
    binding = binding_terms(problem, orders, outcome.demand)
    reached = reached_targets(problem, outcome.reachable_fill_rate, outcome.stock)
    notices = []
    for breach in missed:
        row, term = problem.row_of[breach.product or ""], breach.term
        names = [name for name, binds in binding.items() if binds[problem.stock_row == row].any()]
        if term != "fill_rate" and problem.shelf_life[row] == 1:
            names = ["shelf_life"]
        limits = " and ".join(f"`{name}`" for name in names)
        detail = f"The plan reaches {reached[term][row]:.4g} of a `{term}` of {getattr(problem, term)[row]:g}"
        if limits:
            code, detail = "terms_clash", f"{detail}, held back by {limits}. Ease one or the other."
        else:
            code, detail = "target_missed", f"{detail}. Order more, or try another `method`."
        notices.append(Notice(code=code, product=breach.product, detail=detail))
    return notices
