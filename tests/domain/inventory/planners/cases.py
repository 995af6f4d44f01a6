"""Problems for the optimisers' tests, and a plain reading of the terms to hold their plans against."""

import itertools
import json
import math
import random
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from domain.demand.distribution import normal_distribution
from domain.demand.periods import WEEKDAYS, Timeline
from domain.inventory.contract import Search
from domain.inventory.inputs.assemble import assemble, by_row
from domain.inventory.ledger import run_ledger
from domain.inventory.problem.calendar import by_arrival
from domain.inventory.terms import Trade

MONDAY = date(2024, 1, 1)
STATION = json.loads((Path(__file__).parents[3] / "fixtures" / "gas_station.json").read_text())
# Long enough that no test's search is ended by the clock.
PATIENT = Search(time_limit=600)


def case(demand, products, spread=0.0, **trade):
    values = np.array(demand, dtype=float)
    names = tuple(f"p{row}" for row in range(len(values)))
    distribution = normal_distribution(
        names, Timeline("day", MONDAY, values.shape[1]), values, spread * values
    )
    terms = [{**each, "product": name} for name, each in zip(names, products, strict=True)]
    problem = assemble(Trade(products=terms, **trade), distribution)[0]
    return problem, by_row(distribution, problem)


def station(on_hand, spread=0.0, days=31):
    request = STATION["request"]
    products = [{**each, "on_hand": stock} for each, stock in zip(request["products"], on_hand, strict=True)]
    return case(
        [each["values"][:days] for each in request["demand"]], products, spread, vehicle=request["vehicle"]
    )


def day(offset):
    return str(MONDAY + timedelta(offset))


def random_case(seed, count, periods, scale=1.0, spread=0.0):
    """Every term turns up in some seeds. With `scale` 1, demand and orders are a few whole units."""
    draw = random.Random(seed)

    def varying(low, high):
        return (
            [draw.randint(low, high) for _ in range(periods)]
            if draw.random() < 0.3
            else draw.randint(low, high)
        )

    def some(chance, **options):
        return {name: value for name, value in options.items() if draw.random() < chance}

    def product():
        due = {"arrival_date": day(draw.randrange(periods)), "quantity": draw.randint(1, 4) * scale}
        return {"price": varying(2, 16), "unit_cost": varying(2, 6), "holding_cost": varying(0, 2)} | some(
            0.3,
            shortage_cost=varying(0, 4),
            order_cost=draw.randint(1, 9) * scale,
            stock_value=draw.randint(0, 2),
            on_hand=draw.randint(0, 5) * scale,
            open_orders=[due],
            lead_time=1,
            capacity=draw.randint(3, 6) * scale,
            min_order=draw.randint(2, 3) * scale,
            max_order=draw.randint(2, 4) * scale,
            pack_size=2 * scale,
            unmet="backorder",
            supplier="own",
        ) | some(
            0.2,
            final_stock=draw.randint(1, 2) * scale,
            fill_rate=draw.choice([0.5, 0.8, 1]),
            order_days=draw.sample(WEEKDAYS, 5),
            delivery_days=draw.sample(WEEKDAYS, 4),
        )  # fmt: skip

    def vehicle():
        kinds = [
            {"capacity": draw.randint(2, 5) * scale},
            {"compartments": 2, "compartment_capacity": 2 * scale},
        ]
        return {"cost": draw.randint(0, 12) * scale} | draw.choice(kinds) | some(0.4, max_per_period=1)

    demand = [[draw.randint(0, 3) * scale for _ in range(periods)] for _ in range(count)]
    trade = some(0.4, vehicle=vehicle(), budget=draw.randint(8, 20) * scale)
    trade |= some(0.3, suppliers=[{"name": "own", "vehicle": vehicle()}])
    return case(demand, [product() for _ in range(count)], spread, **trade)


def broken_terms(problem, demand, orders):
    """By term, whether each plan breaks it. `orders` is product × period × plan."""
    demand = np.repeat(demand[:, :, None], orders.shape[2], axis=2)
    ledger, idle = run_ledger(problem, orders, demand), run_ledger(problem, 0 * orders, demand)
    packs = orders / np.where(problem.pack_size > 0, problem.pack_size, np.inf)[:, None, None]
    cells = {
        "sign": orders < 0,
        "calendar": (orders > 0) & ~problem.can_order[:, :, None],
        "min_order": (orders > 0) & (orders < problem.min_order[:, None, None] - 1e-7),
        "max_order": orders > problem.max_order[:, :, None] + 1e-7,
        "pack_size": np.abs(packs - np.rint(packs)) > 1e-7,
        "capacity": ledger.turned_away > idle.turned_away + 1e-6,
        "budget": (orders * problem.unit_cost[:, :, None]).sum(axis=0) > problem.budget[:, None] + 1e-6,
    }
    deliveries = by_arrival(problem, orders)
    for index, fleet in enumerate(problem.fleets):
        aboard, size = deliveries[problem.fleet == index], fleet.vehicle.compartment_capacity
        space = (np.ceil(aboard / size - 1e-7) if size else aboard).sum(axis=0) + fleet.booked[0, :, None]
        trips, booked = (np.ceil(each / fleet.space_per_vehicle - 1e-7) for each in (space, fleet.booked[0]))
        limit = math.inf if fleet.vehicle.max_per_period is None else fleet.vehicle.max_per_period
        cells[f"fleet {index}"] = trips > np.maximum(limit, booked)[:, None]
    return {name: flags.reshape(-1, orders.shape[2]).any(axis=0) for name, flags in cells.items()}


def breaches(problem, distribution, orders):
    return [
        name
        for name, broken in broken_terms(problem, distribution.mean, orders[:, :, None]).items()
        if broken[0]
    ]


def goals_missed(problem, demand, ledger):
    """By plan: the shares by which `fill_rate` and `final_stock` are missed, added up."""
    counted = np.maximum((demand * problem.reachable).sum(axis=1), 1e-12)[:, None]
    rate = 1 - (ledger.short * problem.reachable[:, :, None]).sum(axis=1) / counted
    final = problem.final_stock[:, None]
    lacking = np.maximum(final - ledger.stock[:, -1], 0) / np.maximum(final, 1e-12)
    return (np.maximum(problem.fill_rate[:, None] - rate, 0) + lacking).sum(axis=0)


def costed(problem, distribution, orders):
    return run_ledger(problem, orders, distribution.mean[:, :, None])


def profit(problem, distribution, orders):
    return costed(problem, distribution, orders).profit[0]


def every_plan(problem, demand, largest):
    """All plans in whole units up to `largest` that keep to the terms."""
    cells = np.argwhere(problem.can_order)
    choices = np.array(list(itertools.product(range(largest + 1), repeat=len(cells))), dtype=float)
    orders = np.zeros((*demand.shape, len(choices)))
    orders[cells[:, 0], cells[:, 1]] = choices.T
    return orders[:, :, ~np.any(list(broken_terms(problem, demand, orders).values()), axis=0)]
