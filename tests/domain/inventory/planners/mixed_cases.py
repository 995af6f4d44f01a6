"""Problems that mix all terms, and the best plan for tiny ones by trying every plan in the plain ledger."""

import itertools
import math
import random

from domain.demand.periods import WEEKDAYS
from tests.domain.inventory.plain_ledger import PlainLedger
from tests.domain.inventory.trade_cases import day, demand, instance

# The arguments of `mixed_request` for cases in which every plan can be tried.
TINY = [
    ((1,), 4, 5),
    ((2,), 2, 5),
    ((1, 1), 2, 5),
    ((1,), 5, 3),
    ((2,), 3, 3),
    ((1, 1), 3, 3),
    ((2, 1), 2, 3),
]


def problem_of(request):
    found = instance(request)
    return found.problem, found.distribution


def mixed_request(seed, sources, periods, largest=None, scale=1.0, spread=0.0, unreliable=False):
    """`sources` gives each product's number of them. With `largest`, orders are whole units up to that."""
    draw = random.Random(seed)

    def varying(low, high):
        by_period = [draw.randint(low, high) for _ in range(periods)]
        return by_period if draw.random() < 0.25 else by_period[0]

    def some(chance, **options):
        return {name: value for name, value in options.items() if draw.random() < chance}

    def units(low, high):
        return draw.randint(low, high) * scale

    def mishaps():
        late = [{"periods": 1, "probability": 0.3}, {"periods": 3, "probability": 0.2}]
        return some(0.3 * unreliable, delays=late, short_deliveries=[{"share": 0.5, "probability": 0.3}])

    def buying(supplier):
        breaks = [
            {"from_quantity": units(2, 3), "unit_cost": 3},
            {"from_quantity": 4 * scale, "unit_cost": 2},
        ]
        sizes = {"pack_size": 1, "max_order": largest} if largest else some(0.3, max_order=units(3, 9))
        return (
            {"supplier": supplier, "unit_cost": varying(3, 6), "lead_time": draw.choice([0, 0, 1])}
            | sizes
            | some(0.4, price_breaks=breaks[draw.randrange(2) :], order_cost=units(1, 9))
            | some(0.15, min_order=units(2, 3), pack_size=2 * scale, delivery_days=draw.sample(WEEKDAYS, 4))
            | some(
                0.1, purchase_unit={"name": "case", "size": 2 * scale}, order_days=draw.sample(WEEKDAYS, 5)
            )
            | mishaps()
        )

    def product(count):
        lots = [{"quantity": units(1, 3), "last_date": day(draw.randrange(periods + 1))} for _ in "12"]
        ways = [buying(name) for name in draw.sample("xyz", count)]
        due = {"arrival_date": day(draw.randrange(-1, periods)), "quantity": units(1, 4)}
        due |= {"supplier": draw.choice(ways)["supplier"]} | some(0.3, order_date=day(0))
        return (
            {"price": varying(3, 16), "holding_cost": varying(0, 2)}
            | {"weight": draw.randint(0, 3), "volume": draw.randint(1, 2)}
            | (ways[0] if count == 1 else {"sources": ways})
            | some(0.6, shelf_life=draw.randint(1, 3), oldest_first=draw.choice([0, 0, 0.25, 0.5]))
            | some(0.35, lots=lots, waste_cost=draw.randint(1, 3), open_orders=[due])
            | some(0.25, capacity=units(4, 7), unmet="backorder", on_hand=units(0, 5))
            | some(0.25, shortage_cost=varying(0, 4), stock_value=draw.randint(0, 2))
            | some(0.12, min_stock=units(1, 2), final_stock=units(1, 2), backlog=scale)
            | some(0.12, fill_rate=draw.choice([0.5, 0.8, 1]))
        )  # fmt: skip

    def vehicle():
        kinds = [
            {"max_weight": units(4, 9)} | some(0.5, capacity=units(3, 5), max_volume=units(4, 8)),
            {"max_volume": units(4, 8)},
            {"compartments": 2, "compartment_capacity": 2 * scale},
        ]
        return {"cost": units(0, 9)} | draw.choice(kinds) | some(0.4, max_per_period=1)

    suppliers = [
        {"name": name}
        | some(0.45, min_value=units(6, 16), order_cost=units(2, 8), free_from=units(10, 20))
        | some(0.15, vehicle=vehicle(), working_days=WEEKDAYS[:5])
        | some(0.15, closed_dates=[day(draw.randrange(periods))])
        | mishaps()
        for name in "xyz"
    ]  # fmt: skip
    names = [f"p{place}" for place in range(len(sources))]
    return {
        "demand": [
            demand([units(0, 3) for _ in range(periods)], name, spread * scale or None) for name in names
        ],
        "products": [{"product": name, **product(count)} for name, count in zip(names, sources, strict=True)],
        "suppliers": suppliers,
    } | some(0.25, vehicle=vehicle(), budget=units(5, 11) * max(len(sources), 2))


def missed_by(ledger, rows, account, demand):
    """The shares by which the product's targets are missed, added up."""
    first, horizon = rows[0], len(demand)
    arrivals = [
        ledger.arrival[row][t] for row in rows for t in range(horizon) if ledger.order_allowed[row][t]
    ]
    counted = range(min([*arrivals, horizon]), horizon)
    wanted, floor, final = sum(demand[t] for t in counted), ledger.min_stock[first], ledger.final_stock[first]
    served = 1 - sum(account.short[t] for t in counted) / wanted if wanted else 1
    return (
        max(ledger.fill_rate[first] - served, 0)
        + (max(1 - account.stock[-1] / final, 0) if final else 0)
        + sum(max(1 - account.stock[t] / floor, 0) / len(counted) for t in counted if floor)
    )


def best_of_all_plans(problem, demand):
    """The least share by which the targets are missed, and the best profit of the plans that come so near."""
    ledger, demand, options = PlainLedger(problem), demand.tolist(), []

    def sizes(row, t):
        if not ledger.order_allowed[row][t] or ledger.arrival[row][t] >= problem.horizon:
            return [0]
        every = range(max(math.ceil(ledger.min_order[row]), 1), int(ledger.max_order[row][t]) + 1)
        return [0, *(size for size in every if size % ledger.pack_size[row] == 0)]

    for rows in ledger.products:
        plans = itertools.product(
            *(itertools.product(*(sizes(row, t) for t in ledger.periods)) for row in rows)
        )
        accounts = [(orders, ledger.account(rows, orders, demand[rows[0]])) for orders in plans]
        # The first plan orders nothing. No plan may have more turned away than it has.
        options.append(
            [
                (missed_by(ledger, rows, account, demand[rows[0]]), account.profit, orders)
                for orders, account in accounts
                if account.turned_away <= accounts[0][1].turned_away + 1e-9
            ]
        )
    plans = [
        (round(sum(missed), 9), sum(profit), [own for each in orders for own in each])
        for missed, profit, orders in (zip(*choice, strict=True) for choice in itertools.product(*options))
    ]
    least, best = math.inf, -math.inf
    for missed, profit, orders in sorted(plans, key=lambda plan: (plan[0], -plan[1])):
        if missed > least or profit <= best:
            break
        if ledger.keeps_shared_terms(orders):
            least, best = missed, max(best, profit - ledger.shared_costs(orders))
    return least, best


def judged(problem, demand, orders):
    """In the plain ledger: by how much the orders miss the targets, and their profit. They must be lawful."""
    ledger, demand, orders = PlainLedger(problem), demand.tolist(), orders.tolist()
    assert ledger.keeps_shared_terms(orders)
    missed, profit = 0, -ledger.shared_costs(orders)
    for rows in ledger.products:
        account, idle = (
            ledger.account(rows, own, demand[rows[0]])
            for own in ([orders[row] for row in rows], [[]] * len(rows))
        )
        assert account.turned_away <= idle.turned_away + 1e-6
        missed, profit = missed + missed_by(ledger, rows, account, demand[rows[0]]), profit + account.profit
    return missed, profit
