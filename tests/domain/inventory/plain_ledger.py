"""The ledger as a plain Python loop, to hold the real one against. It shares no code with it."""

import math
from collections import Counter, namedtuple

import numpy as np

Account = namedtuple("Account", "profit sold expired turned_away stock short")
"""One product on one path. `stock` and `short` are by period."""


def plain_profits(problem, orders, demand, scenarios=None):
    """The profit on each path of `demand` (row × period × path). `scenarios` tells when deliveries come."""
    ledger, orders = PlainLedger(problem), orders.tolist()
    return np.array(
        [
            sum(
                ledger.account(
                    rows, [orders[row] for row in rows], path[rows[0]], luck_on(scenarios, k)
                ).profit
                for rows in ledger.products
            )
            - ledger.shared_costs(orders)
            for k, path in enumerate(demand.transpose(2, 0, 1).tolist())
        ]
    )


def luck_on(scenarios, path):
    if scenarios is None:
        return None
    shape = scenarios.demand.shape
    drawn = (scenarios.incoming, scenarios.arrival, scenarios.share)
    return [np.broadcast_to(each, shape)[:, :, path].tolist() for each in drawn]


class PlainLedger:
    def __init__(self, problem):
        for name, value in vars(problem).items():
            setattr(self, name, value.tolist() if isinstance(value, np.ndarray) else value)
        self.periods, names = range(problem.horizon), problem.products
        self.products = [
            [row for row, own in enumerate(names) if own == name] for name in dict.fromkeys(names)
        ]

    def invoice(self, row, t, quantity):
        reached = [cost for least, cost in self.price_breaks[row] if quantity >= least * (1 - 1e-11)]
        return quantity * min([self.unit_cost[row][t], *reached])

    def opening_lots(self, row):
        """Units by last period on sale."""
        good = [self.on_hand[row], *(min(self.on_hand[row], each) for each in self.lasting[row])]
        return Counter({**{t: good[t] - good[t + 1] for t in self.periods}, math.inf: good[-1]})

    def account(self, rows, orders, demand, luck=None):
        """`rows` are one product's, and `orders` has a list for each."""
        incoming, arrival, share = luck or (self.incoming, self.arrival, None)
        first, horizon = rows[0], len(demand)
        units, paid, profit = Counter(), Counter(), -self.stock_value[first] * self.on_hand[first]
        for row, own in zip(rows, orders, strict=True):
            for t, quantity in enumerate(own):
                if quantity > 0 and self.arrival[row][t] < horizon:
                    part = share[row][t] if share else 1
                    units[arrival[row][t]] += part * quantity
                    paid[arrival[row][t]] += part * self.invoice(row, t, quantity)
                    profit -= self.order_cost[row][t]
        lots, backlog, life = self.opening_lots(first), self.backlog[first], self.shelf_life[first]
        all_sold, all_expired, turned_away, stocks, shorts = 0, 0, 0, [], []
        for t, wanted in enumerate(demand):
            room, due = (
                max(self.capacity[first] - sum(lots.values()), 0),
                sum(incoming[row][t] for row in rows),
            )
            received = min(due, room)
            bought = min(units[t], room - received)
            turned_away += due + units[t] - received - bought
            profit -= self.stock_value[first] * received + (paid[t] * bought / units[t] if bought else 0)
            lots[t + life - 1 if 0 < life <= horizon - t else math.inf] += received + bought
            sold = min(sum(lots.values()), backlog + wanted)
            unmet, oldest = backlog + wanted - sold, sold * self.oldest_first[first]
            for left, queue in ((oldest, sorted(lots)), (sold - oldest, sorted(lots, reverse=True))):
                for last in queue:
                    taken = min(lots[last], left)
                    lots[last], left = lots[last] - taken, left - taken
            expired = lots.pop(t, 0)
            stock, backlog = sum(lots.values()), unmet if self.backorder[first] else 0
            profit += self.price[first][t] * sold - self.holding_cost[first][t] * stock
            profit -= self.shortage_cost[first][t] * unmet + self.waste_cost[first] * expired
            all_sold, all_expired = all_sold + sold, all_expired + expired
            stocks.append(stock)
            shorts.append(min(unmet, wanted))
        closing = self.end_value[first] if self.last_period[first] < horizon else self.stock_value[first]
        return Account(profit + closing * stocks[-1], all_sold, all_expired, turned_away, stocks, shorts)

    def trips(self, orders, index, t):
        """The fleet's trips that arrive in `t`: for the open orders alone, and with these."""
        vehicle, booked = self.fleets[index].vehicle, self.fleets[index].booked[:, t].tolist()
        space, weight, volume = booked
        for row, own in enumerate(orders):
            if self.fleet[row] == index:
                units = sum(
                    quantity for quantity, due in zip(own, self.arrival[row], strict=True) if due == t
                )
                space += (
                    math.ceil(units / vehicle.compartment_capacity - 1e-7) if vehicle.compartments else units
                )
                weight, volume = weight + units * self.weight[row], volume + units * self.volume[row]
        limits = (vehicle.compartments or vehicle.capacity, vehicle.max_weight, vehicle.max_volume)
        return [
            max(math.ceil(load / limit - 1e-7) for load, limit in zip(loads, limits, strict=True) if limit)
            for loads in (booked, (space, weight, volume))
        ]

    def lines(self, orders, t, vendor=None):
        """The value of each line that is ordered in `t`, from this vendor or from anyone."""
        rows = [row for row, own in enumerate(orders) if own[t] > 0 and vendor in (None, self.vendor[row])]
        return {row: self.invoice(row, t, orders[row][t]) for row in rows}

    def shared_costs(self, orders):
        cost = 0.0
        for t in self.periods:
            for index, fleet in enumerate(self.fleets):
                booked, needed = self.trips(orders, index, t)
                cost += fleet.vehicle.cost * (needed - booked)
            for index, vendor in enumerate(self.vendors):
                lines = self.lines(orders, t, index)
                arrives = any(self.arrival[row][t] in self.periods for row in lines)
                if arrives and not vendor.placed[t] and sum(lines.values()) < vendor.free_from - 1e-6:
                    cost += vendor.fee
        return cost

    def keeps_line_terms(self, orders):
        return all(
            self.order_allowed[row][t]
            and self.min_order[row] - 1e-6 <= quantity <= self.max_order[row][t] + 1e-6
            and abs(math.remainder(quantity, self.pack_size[row] or quantity)) < 1e-6
            for row, own in enumerate(orders)
            for t, quantity in enumerate(own)
            if quantity
        )

    def keeps_shared_terms(self, orders):
        for t in self.periods:
            if sum(self.lines(orders, t).values()) > self.budget[t] + 1e-6:
                return False
            for index, vendor in enumerate(self.vendors):
                lines = self.lines(orders, t, index)
                if lines and sum(lines.values()) + vendor.placed[t] < vendor.min_value - 1e-6:
                    return False
            for index, fleet in enumerate(self.fleets):
                booked, needed = self.trips(orders, index, t)
                if fleet.vehicle.max_per_period is not None and needed > max(
                    fleet.vehicle.max_per_period, booked
                ):
                    return False
        return True
