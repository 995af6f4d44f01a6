"""Plans products in turn until together they keep to the budget, the vehicles and the suppliers' minimums."""

import numpy as np

from domain.arrays import Flags, Floats, Ints, Records
from domain.inventory.ordering.prices import invoices, spending
from domain.inventory.ordering.resources import largest_orders
from domain.inventory.ordering.sizes import smallest_orders, tidy_orders
from domain.inventory.ordering.vehicles import MEASURES, free_load, most_load, space_for, unit_loads
from domain.inventory.ordering.vendors import below_minimum, order_values, reaches
from domain.inventory.planners.common.clock import Clock
from domain.inventory.planners.common.net_requirements import holding_rates, shortage_rates
from domain.inventory.planners.common.supply import idle_flows, pays_unsold, stock_floors, useful_sizes
from domain.inventory.planners.exact.all_terms.labelling import (
    URGENCY_STEP,
    URGENCY_STEPS,
    Period,
    Product,
    Products,
    plan_again,
    work_for,
)
from domain.inventory.planners.exact.all_terms.shared_costs import Basket, Offer, Resource, Shared
from domain.inventory.problem import Problem
from domain.inventory.simulation.state import item_columns, opening_lots

# The rounds in which the charges for part-filled vehicles and missed thresholds rise to their full size.
ROUNDS = 8
# A charge for each unit of money below a threshold that no order is worth paying.
FULL_PRESSURE = 1e9
# Using twice a limit raises its price by this share of what a unit of it earns.
STIFFNESS = 0.6
# Product-periods planned between two checks for cancellation.
CELLS_AT_ONCE = 5_000


class Descent:
    """Holds one problem's tables, and the orders as they stand."""

    def __init__(self, problem: Problem, demand: Floats, seed: int) -> None:
        self.problem, self.random = problem, np.random.default_rng(seed)
        self.offers = _offers(problem, demand)
        self.cells = self.offers["row"], self.offers["placed"]
        self.products = _products(problem, demand, self.offers)
        self.shared = _shared(problem)
        self.slopes = _slopes(problem, demand, self.shared)
        sizes = self.products.terms["stop_offer"] - self.products.terms["first_offer"]
        self.work = work_for(problem.horizon, int(sizes.max()))
        shares = (problem.fleet >= 0) | (problem.vendor >= 0) | np.isfinite(problem.budget).any()
        self.sharing = problem.over_sources(np.maximum, shares)
        # What a period's stock costs, for each unit of money.
        rate = problem.holding_cost.mean(axis=1) / np.maximum(problem.unit_cost.mean(axis=1), 1e-9)
        self.holding_share = float(np.clip(np.median(rate), 1e-4, 0.05))

    @property
    def orders(self) -> Floats:
        orders = np.zeros(self.problem.price.shape)
        orders[self.cells] = self.offers["quantity"]
        return orders

    def unhindered(self, is_open: Flags, rows: Flags, clock: Clock) -> Floats:
        """These rows planned afresh in the open periods, with no fees, minimums or shared limits."""
        self.offers["is_open"] = is_open[self.cells]
        self._set_terms(wholeness=0, pressure=0, binding=False, priced=False)
        self._sweep(rows, clock)
        return self.orders

    def settled(self, rows: Flags, clock: Clock) -> Floats:
        """The orders once these rows have been made to keep to all terms. The others must do so already."""
        problem = self.problem
        is_scarce = any(slope.any() for slope in self.slopes)
        for done in range(ROUNDS):
            if not clock.running():
                break
            pressure = self.holding_share ** (1 - done / (ROUNDS - 1))
            self._set_terms(wholeness=(done + 1) / ROUNDS, pressure=pressure, binding=False, priced=True)
            unsettled = (problem.fleet >= 0) | self._short_of_threshold() | is_scarce | (done == 0)
            self._sweep(rows & unsettled, clock)
            for resource in (self.shared.money, self.shared.loads):
                over = np.where(resource["slope"] > 0, resource["used"] - resource["limit"], 0)
                resource["price"] = np.maximum(resource["price"] + resource["slope"] * over, 0)
        self._set_terms(wholeness=1, pressure=FULL_PRESSURE, binding=True, priced=True)
        self._sweep(rows, clock)
        # Now that the orders are there, each product may use any period, and what is left of the limits.
        self.offers["is_open"] = True
        self._set_terms(wholeness=1, pressure=FULL_PRESSURE, binding=True, priced=False)
        for _ in range(2):
            self._drop_small_orders()
            if not self._sweep(rows, clock) or not clock.left:
                break
        self._drop_small_orders()
        return self.orders

    def place(self, orders: Floats) -> None:
        problem, offers, shared = self.problem, self.offers, self.shared
        offers["quantity"] = quantity = orders[self.cells]
        shared.money["used"] = spending(problem, orders)
        shared.baskets["value"][:-1], shared.baskets["lines"][:-1] = order_values(problem, orders)
        used = np.zeros(shared.loads.shape)
        space = offers["space"] * space_for(quantity, offers["compartment"])
        loads = np.column_stack([space, offers["weight"] * quantity, offers["volume"] * quantity])
        np.add.at(used, (offers["fleet"], offers["arrival"]), loads)
        shared.loads["used"] = used

    def _set_terms(self, wholeness: float, pressure: float, binding: bool, priced: bool) -> None:
        shared = self.shared
        shared.wholeness[0], shared.binding[0], shared.baskets["pressure"] = wholeness, binding, pressure
        shared.money["slope"], shared.loads["slope"] = (priced * slope for slope in self.slopes)

    def _sweep(self, rows: Flags, clock: Clock) -> int:
        """Plan again each product that has one of these rows. Returns how many changed."""
        chosen = self.problem.over_sources(np.maximum, rows)[self.problem.product_rows]
        which, changed = self.random.permutation(np.flatnonzero(chosen)), 0
        size = max(CELLS_AT_ONCE // self.problem.horizon, 1)
        for first in range(0, len(which), size):
            clock.control.check()
            changed += plan_again(
                self.products, self.offers, self.shared, self.work, which[first : first + size]
            )
        return changed

    def _short_of_threshold(self) -> Flags:
        """By row: one of its vendor's orders is below the minimum, or pays a fee that can be waived."""
        baskets = self.shared.baskets
        wanted = np.maximum(
            baskets["least"], np.where(np.isfinite(baskets["free_from"]), baskets["free_from"], 0)
        )
        return ((baskets["lines"] > 0) & ~reaches(baskets["value"], wanted)).any(axis=1)[self.problem.vendor]

    def _drop_small_orders(self) -> None:
        self.place(without_small_orders(self.problem, tidy_orders(self.problem, self.orders)))


def without_small_orders(problem: Problem, orders: Floats) -> Floats:
    """Without the suppliers' orders that are below their `min_value`. Leaving orders out breaks no limit."""
    return (
        orders
        * ~np.vstack([below_minimum(problem, orders), np.zeros(problem.horizon, dtype=bool)])[problem.vendor]
    )


def _offers(problem: Problem, demand: Floats) -> Records:
    largest = useful_sizes(problem, demand, idle_flows(problem, demand))
    rows, placed = np.nonzero(largest > 0)
    order = np.lexsort((placed, -rows, problem.arrival[rows, placed], problem.stock_row[rows]))
    rows, placed = rows[order], placed[order]
    space, weight, volume = unit_loads(problem)[rows].T
    return Offer.array(
        len(rows),
        row=rows,
        placed=placed,
        arrival=problem.arrival[rows, placed],
        is_open=True,
        largest=largest[rows, placed],
        is_limited=((largest >= largest_orders(problem)) | pays_unsold(problem))[rows, placed],
        pack=problem.pack_size[rows],
        smallest=smallest_orders(problem)[rows],
        unit_cost=problem.unit_cost[rows, placed],
        order_cost=problem.order_cost[rows, placed],
        fleet=problem.fleet[rows],
        vendor=problem.vendor[rows],
        compartment=problem.compartment[rows],
        space=space,
        weight=weight,
        volume=volume,
        quantity=0,
    )


def _products(problem: Problem, demand: Floats, offers: Records) -> Products:
    rows: Ints = problem.product_rows
    owners, holding, shortage = (
        problem.stock_row[offers["row"]],
        holding_rates(problem),
        shortage_rates(problem),
    )
    counted, floors = problem.reachable & (problem.fill_rate > 0)[:, None], stock_floors(problem)
    allowed = np.where(
        problem.fill_rate > 0, (1 + 1e-9 - problem.fill_rate) * (demand * counted).sum(axis=1), np.inf
    )
    by_unit = (np.abs(holding) + np.abs(shortage) + problem.unit_cost).max(axis=1) + problem.waste_cost + 1e-9
    fees = np.array([*(vendor.fee + vendor.min_value for vendor in problem.vendors), 0])[problem.vendor]
    fixed = problem.over_sources(np.maximum, problem.order_cost.max(axis=1) + problem.trip_cost + fees)
    typical = (demand + floors).mean(axis=1)
    # The first charge on a unit short is a fraction of the money at stake for it.
    stake = problem.over_sources(np.maximum, by_unit) + fixed / np.where(typical > 0, typical, 1)
    columns = {
        **item_columns(problem),
        "on_hand": problem.on_hand,
        "backlog": problem.backlog,
        "last_due": problem.last_due,
        "waste_cost": problem.waste_cost,
        "lowest_cost": problem.lowest_cost,
        "allowed_shortage": allowed,
        "penalty": stake * URGENCY_STEP ** (URGENCY_STEPS - 1) / 2,
    }
    terms = Product.array(
        len(rows),
        first_offer=np.searchsorted(owners, rows),
        stop_offer=np.searchsorted(owners, rows, "right"),
        **{name: values[rows] for name, values in columns.items()},
    )
    periods = Period.array(
        (len(rows), problem.horizon),
        # The tiny addition makes the plan with less stock win a tie.
        holding=(holding + 1e-9 * by_unit[:, None])[rows],
        shortage=shortage[rows],
        lasting_shortage=np.where(
            problem.backorder[:, None], shortage[:, ::-1].cumsum(axis=1)[:, ::-1], shortage
        )[rows],
        counted=counted[rows],
        floor=floors[rows],
    )
    arrays = (demand, problem.pooled(problem.incoming), opening_lots(problem))
    return Products(terms, periods, *(np.ascontiguousarray(each[rows], dtype=float) for each in arrays))


def _shared(problem: Problem) -> Shared:
    money = Resource.zeros(problem.horizon)
    money["limit"] = problem.budget
    loads = Resource.zeros((len(problem.fleets) + 1, problem.horizon, MEASURES))
    loads["limit"], loads["per_vehicle"] = np.inf, 1
    for own, fleet in zip(loads, problem.fleets, strict=False):
        own["limit"], own["free"] = most_load(fleet).T, free_load(fleet).T
        own["per_vehicle"], own["trip_cost"] = fleet.limits, fleet.vehicle.cost
    baskets = Basket.zeros((len(problem.vendors) + 1, problem.horizon))
    baskets["free_from"] = np.inf
    for own, vendor in zip(baskets, problem.vendors, strict=False):
        own["least"] = np.maximum(vendor.min_value - vendor.placed, 0)
        own["fee"] = vendor.fee * (vendor.placed <= 0)
        own["free_from"] = np.where(own["fee"] > 0, vendor.free_from, np.inf)
    return Shared(money, loads, baskets, np.ascontiguousarray(problem.price_breaks), np.zeros(1), np.zeros(1))


def _slopes(problem: Problem, demand: Floats, shared: Shared) -> tuple[Floats, Floats]:
    """For money and for loads, from what a unit of each earns if all demand is served."""
    demand = demand[problem.stock_row]
    gain = np.maximum(problem.price + problem.shortage_cost - problem.unit_cost, 0.1 * problem.unit_cost)
    earned, sizes = (gain * demand).sum(axis=1), unit_loads(problem)
    sizes[:, 0] /= np.where(problem.compartment > 0, problem.compartment, 1)
    by_fleet, taken = np.zeros((2, len(shared.loads), MEASURES))
    np.add.at(by_fleet, problem.fleet, earned[:, None])
    np.add.at(taken, problem.fleet, sizes * demand.sum(axis=1, keepdims=True))

    def slope(earned: Floats, taken: Floats, limit: Floats) -> Floats:
        size = taken * np.where(np.isfinite(limit), limit, 0)
        return STIFFNESS * earned / np.where(size > 0, size, np.inf)

    return (
        slope(earned.sum(), invoices(problem, demand).sum(), shared.money["limit"]),
        slope(by_fleet[:, None], taken[:, None], shared.loads["limit"]),
    )
