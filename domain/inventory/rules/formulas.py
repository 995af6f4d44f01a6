"""Textbook formulas: the newsvendor's critical ratio, order-up-to levels and the economic order quantity."""

import numpy as np

from domain.arrays import Floats, Ints
from domain.inventory.ordering.sizes import allowed_at_least, allowed_at_most, smallest_orders
from domain.inventory.problem import Problem

# Without it a fill rate of 1, or stock that is free to keep, would ask for no end of safety stock.
HIGHEST_SERVICE = 0.9999
RATE_PERIODS = 28
NEWTON_STEPS = 40
BISECTIONS = 14
LONGEST_CYCLE = 365


def summed_until(values: Floats, stop: Ints) -> Floats:
    """For each period t, the sum of `values` (product × period, or × path too) from t to `stop` - 1."""
    running = np.concatenate([np.zeros_like(values[:, :1]), values.cumsum(axis=1)], axis=1)
    return running[np.arange(len(values))[:, None], stop] - running[:, :-1]


def selling_rate(problem: Problem, mean: Floats) -> Floats:
    """By product, the mean demand of up to `RATE_PERIODS` periods from today's order's arrival on."""
    periods = np.arange(mean.shape[1]) - np.minimum(
        problem.arrival[:, :1], max(mean.shape[1] - RATE_PERIODS, 0)
    )
    counted = (periods >= 0) & (periods < RATE_PERIODS)
    return (mean * counted).sum(axis=1) / counted.sum(axis=1)


def unit_shortage_cost(problem: Problem) -> Floats:
    """By product, the mean money lost on a unit short: for a backorder, in each period that it waits."""
    margin = np.where(problem.backorder[:, None], 0, problem.price - problem.unit_cost)
    return np.maximum((margin + problem.shortage_cost).mean(axis=1), 0)


def critical_ratio(problem: Problem, cycle: Floats) -> Floats:
    """The newsvendor's chance of no stock-out, p / (p + h × `cycle`), product × anything."""
    shortage, holding = unit_shortage_cost(problem)[:, None], problem.holding_cost.mean(axis=1, keepdims=True)
    return np.minimum(shortage / np.where(shortage > 0, shortage + holding * cycle, 1), HIGHEST_SERVICE)


def inverse_loss(loss: Floats) -> Floats:
    """The z at which the normal loss function L(z) = φ(z) − z(1 − Φ(z)) takes this value."""
    from scipy.special import ndtr

    # L is convex and falling, and L(−loss) > loss, so Newton's steps rise to the root without passing it.
    loss = np.maximum(loss, 1e-12)
    z = -loss
    for _ in range(NEWTON_STEPS):
        above = ndtr(-z)
        z = z + (np.exp(-np.minimum(z * z, 1e4) / 2) / np.sqrt(2 * np.pi) - z * above - loss) / above
    return z


def stated_mean(mean: Floats, sd: Floats) -> Floats:
    """The centre of the normal whose floor at 0 has this mean: E max(X, 0) = σL(−μ/σ)."""
    floored = (sd > 0) & (mean < 8 * sd)
    centre = mean.copy()
    centre[floored] = -sd[floored] * inverse_loss(mean[floored] / sd[floored])
    return np.maximum(centre, 0)


def normal_level(problem: Problem, total: Floats, cycle: Floats, sd: Floats, ratio: Floats) -> Floats:
    """S = (p + l)λ + zσ√(p + l), where L(z) = (1 − f)λp / (σ√(p + l)) (Momesso 2020, 2.12 and 2.13).

    `total` is (p + l)λ, `cycle` is λp and `sd` is σ√(p + l). Where the costs' critical `ratio` asks for
    more than the fill rate f does, it sets z.
    """
    from scipy.special import ndtri

    target = problem.fill_rate[:, None]
    z = inverse_loss((1 - np.minimum(target, HIGHEST_SERVICE)) * cycle / np.where(sd > 0, sd, 1))
    by_service = np.where(sd > 0, total + z * sd, total - (1 - target) * cycle)
    by_cost = total + ndtri(np.maximum(ratio, 1e-9)) * sd
    return np.maximum(np.maximum(by_service * (target > 0), by_cost * (ratio > 0)), 0)


def path_level(fill_rate: Floats, lead: Floats, total: Floats, ratio: Floats) -> Floats:
    """The same from samples on the last axis: the least S with E(total − S)⁺ − E(lead − S)⁺ ≤ (1 − f)λp."""
    ranked = np.sort(total, axis=2)
    rank = np.minimum((ratio * total.shape[2]).astype(int), total.shape[2] - 1)
    level = np.take_along_axis(ranked, rank[:, :, None], axis=2)[:, :, 0] * (ratio > 0)
    rows = np.flatnonzero(fill_rate > 0)
    lead, total = lead[rows], total[rows]
    allowed = (1 - fill_rate[rows, None]) * (total - lead).mean(axis=2)
    low, high = np.zeros(allowed.shape), ranked[rows, :, -1]
    for _ in range(BISECTIONS if len(rows) else 0):
        middle = (low + high) / 2
        short = (total - np.clip(middle[:, :, None], lead, total)).mean(axis=2)
        low, high = np.where(short > allowed, middle, low), np.where(short > allowed, high, middle)
    level[rows] = np.maximum(level[rows], high)
    return level


def cost_of_ordering(problem: Problem) -> Floats:
    """By product, the mean `order_cost` plus an equal share of a trip of its vehicle."""
    sharing = np.bincount(problem.fleet + 1)[problem.fleet + 1]
    return problem.order_cost.mean(axis=1) + problem.trip_cost / sharing


def economic_quantity(problem: Problem, rate: Floats) -> Floats:
    """Harris's Q = √(2Kλ/h), by product. If stock is free to keep, the demand of the whole horizon."""
    holding, ordering = problem.holding_cost.mean(axis=1), cost_of_ordering(problem)
    quantity = np.sqrt(2 * ordering * rate / np.maximum(holding, 1e-200))
    return np.where((holding > 0) | (ordering == 0), quantity, rate * problem.horizon)


def largest_lots(problem: Problem) -> Floats:
    """By product, the largest order that `max_order` and `capacity` ever allow."""
    limit = np.minimum(problem.max_order.max(axis=1), problem.capacity)
    return allowed_at_most(limit, problem.pack_size, smallest_orders(problem))


def allowed_quantity(problem: Problem, quantity: Floats) -> Floats:
    """By product, the cheaper allowed neighbour of an economic quantity: cost goes with Q/q + q/Q."""
    sizes = problem.pack_size, smallest_orders(problem)
    below, above = allowed_at_most(quantity, *sizes), allowed_at_least(quantity, *sizes)
    return np.minimum(np.where(below * above > quantity**2, below, above), largest_lots(problem))
