"""A bound on profit from pricing what the products share (Lagrangian relaxation).

With a price π on vehicle space and β on money, the products come apart, and

    Σ products' best values + Σ β × budget + Σ (π × free space + (π − fare)⁺ × the space beyond it)

is at least the profit of any plan that keeps to the limits. Cutting planes find the lowest.
"""

from dataclasses import dataclass, replace

import numpy as np

from domain.arrays import Floats
from domain.inventory.optimisers.clock import Clock
from domain.inventory.optimisers.drafting import Drafter
from domain.inventory.optimisers.price_model import PriceModel
from domain.inventory.optimisers.rungs import at_money_prices
from domain.inventory.optimisers.sharing_kernel import Draft, Prices

MOST_STEPS = 60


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
    on_budget = float(prices.money @ np.where(prices.money > 0, shared.budget, 0))
    return Bound(prices, draft.worth, (prices.space * shared.free + scarcity * beyond).sum(axis=1), on_budget)


def lowest_bound(relaxed: Drafter, prices: Prices, known_profit: float, clock: Clock) -> Bound:
    """Kelley's cutting planes inside a box about the best prices so far, which widens after a gain."""
    draft = _priced(relaxed, prices)
    best, shared = bound_at(relaxed, prices, draft), relaxed.shared
    scarce = (draft.spent > shared.budget).any() or (draft.load > shared.most).any() or shared.free.any()
    if not scarce or not clock.running():
        return best
    model, reach = PriceModel(relaxed, draft), 0.03
    model.learn(prices, draft)
    # Purchases flee to whichever period is cheapest, so money is first given one price for all periods.
    low, high, limited = 0.0, np.inf, np.isfinite(shared.budget)
    for _ in range(7 if draft.spent[limited].sum() > shared.budget[limited].sum() else 0):
        level = (low + high) / 2 if high < np.inf else 3 * low or 0.3
        prices = prices._replace(money=level * limited)
        draft = _priced(relaxed, prices)
        model.learn(prices, draft)
        best = min(best, bound_at(relaxed, prices, draft), key=lambda each: each.total)
        over = draft.spent[limited].sum() > shared.budget[limited].sum()
        low, high = (level, high) if over else (low, level)
        if not clock.running():
            return best
    for _ in range(MOST_STEPS):
        proposal = model.propose(best.prices, reach, clock)
        if proposal is None or best.total - max(proposal.total, known_profit) <= 2e-5 * abs(best.total):
            break
        prices = proposal.prices
        draft = _priced(relaxed, prices)
        model.learn(prices, draft)
        bound = bound_at(relaxed, prices, draft)
        reach = min(2 * reach, 10.0) if bound.total < best.total else max(0.7 * reach, 0.005)
        best = min(best, bound, key=lambda each: each.total)
        if not clock.running():
            break
    return best
