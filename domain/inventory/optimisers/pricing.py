"""A bound on profit from pricing what the products share (Lagrangian relaxation).

With a price π on vehicle space and β on money, the products come apart, and

    Σ products' best values + Σ β × budget + Σ (π × free space + (π − fare)⁺ × the space beyond it)

is at least the profit of any plan that keeps to the limits. Subgradient steps lower it.
"""

from dataclasses import dataclass, replace

import numpy as np

from domain.arrays import Floats
from domain.inventory.optimisers.clock import Clock
from domain.inventory.optimisers.drafting import Drafter
from domain.inventory.optimisers.rungs import at_money_prices
from domain.inventory.optimisers.sharing_kernel import Draft, Prices

MOST_STEPS = 120


@dataclass(frozen=True, eq=False)
class Bound:
    prices: Prices
    by_product: Floats
    by_fleet: Floats
    on_budget: float

    @property
    def total(self) -> float:
        return float(self.by_product.sum() + self.by_fleet.sum() + self.on_budget)


def _priced(relaxed: Drafter, prices: Prices) -> Draft:
    if not prices.money.any():
        return relaxed.priced(prices, relaxed.rows).draft
    costs = at_money_prices(relaxed.problem, relaxed.costs, prices.money)
    draft = replace(relaxed, costs=costs).priced(prices._replace(money=0 * prices.money), relaxed.rows).draft
    return draft._replace(spent=draft.spent / (1 + prices.money))


def bound_at(relaxed: Drafter, prices: Prices, draft: Draft | None = None) -> Bound:
    """`draft` is the priced plan, if it is at hand."""
    draft = draft or _priced(relaxed, prices)
    shared = relaxed.shared
    scarcity = np.maximum(prices.space - relaxed.plain_prices().space, 0)
    beyond = np.where(scarcity > 0, shared.most - shared.free, 0)
    on_budget = prices.money @ np.where(prices.money > 0, shared.budget, 0)
    return Bound(prices, draft.worth, (prices.space * shared.free + scarcity * beyond).sum(axis=1), on_budget)


def lowest_bound(relaxed: Drafter, prices: Prices, known_profit: float, clock: Clock) -> Bound:
    """Polyak's steps toward the profit of a known plan, halved whenever they stall."""
    shared, fare = relaxed.shared, relaxed.plain_prices().space
    ceiling = np.where(np.isfinite(shared.most), np.inf, fare)
    budget = np.where(np.isfinite(shared.budget), shared.budget, 0)
    best, pace, stalled, heading = None, 1.0, 0, np.zeros((len(fare) + 1, len(budget)))
    for _ in range(MOST_STEPS):
        draft = _priced(relaxed, prices)
        bound = bound_at(relaxed, prices, draft)
        if best is None:
            # Steps are taken in money, so each resource is measured by how much of it is wanted.
            size = np.maximum(np.append(draft.load.mean(axis=1), draft.spent.mean()), 1e-9)[:, None]
        if best is None or bound.total < best.total:
            best, stalled = bound, 0
        elif (stalled := stalled + 1) % 4 == 0:
            pace /= 2
        supplied = np.where(prices.space > fare, shared.most, shared.free)
        supplied = np.where(prices.space == fare, np.clip(draft.load, shared.free, shared.most), supplied)
        overuse = (
            np.vstack([draft.load - supplied, (draft.spent - budget) * np.isfinite(shared.budget)]) / size
        )
        current = np.vstack([prices.space, prices.money])
        overuse[(current <= 0) & (overuse < 0)] = 0
        if pace < 0.01 or not overuse.any() or bound.total <= known_profit or not clock.running():
            break
        heading = 0.6 * heading + 0.4 * overuse
        length = max((heading**2).sum(), 0.3 * (overuse**2).sum())
        moved = np.maximum(current + pace * (bound.total - known_profit) * heading / length / size, 0)
        prices = prices._replace(space=np.minimum(moved[:-1], ceiling), money=moved[-1])
    assert best is not None
    return best
