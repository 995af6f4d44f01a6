"""Holds a daily plan's orders against the request as it was written. It shares no code with the product."""

import math
from collections import Counter, defaultdict
from datetime import timedelta

DAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
A_DAY, SLACK = timedelta(1), 1e-6


class Way:
    """A product as bought from one supplier."""

    def __init__(self, request, product, source):
        self.product, self.start = product["product"], request["demand"][0]["start"]
        self.supplier = next(each for each in request["suppliers"] if each["name"] == source["supplier"])
        self.terms = product | source
        self.carrier = self.supplier["name"] if "vehicle" in self.supplier else None
        self.vehicle = self.supplier.get("vehicle") or request.get("vehicle")

    def is_open(self, day, weekdays):
        return DAYS[day.weekday()] in weekdays and day not in self.supplier.get("closed_dates", ())

    def arrival(self, day):
        working, left = self.supplier.get("working_days"), self.terms["lead_time"]
        while working and not self.is_open(day, working):
            day += A_DAY
        while left:
            day += A_DAY
            left -= not working or self.is_open(day, working)
        while not self.is_open(day, self.terms.get("delivery_days", DAYS)):
            day += A_DAY
        return day

    def invoice(self, day, quantity):
        cost = self.terms["unit_cost"]
        cost = cost[(day - self.start).days] if isinstance(cost, list) else cost
        tiers = self.terms.get("price_breaks", ())
        return quantity * min(
            [cost, *(tier["unit_cost"] for tier in tiers if quantity >= tier["from_quantity"])]
        )

    def broken_by(self, order, placed):
        """The terms of the line itself. `placed` is the units that were ordered earlier on its day."""
        terms, quantity = self.terms, order.quantity
        steps = [terms.get("pack_size"), terms.get("purchase_unit", {}).get("size")]
        kept = {
            "order_days": self.is_open(order.order_date, terms.get("order_days", DAYS)),
            "arrival_date": order.arrival_date == self.arrival(order.order_date),
            "min_order": quantity > 0 and quantity >= terms.get("min_order", 0) - SLACK,
            "max_order": quantity + placed <= terms.get("max_order", math.inf) + SLACK,
            "capacity": quantity <= terms.get("capacity", math.inf) + SLACK,
            "pack_size": all(abs(quantity / step - round(quantity / step)) < SLACK for step in steps if step),
            "cost": math.isclose(order.cost, self.invoice(order.order_date, quantity), rel_tol=1e-4),
        }
        return [term for term, is_kept in kept.items() if not is_kept]


def trips(cargo):
    """For pairs of a `Way` and its units, all of which share a vehicle."""
    if not cargo:
        return 0
    vehicle = cargo[0][0].vehicle
    if "compartments" in vehicle:
        used = sum(math.ceil(units / vehicle["compartment_capacity"] - SLACK) for _, units in cargo)
        return math.ceil(used / vehicle["compartments"])
    return max(
        math.ceil(sum(units * way.terms.get(size, 1) for way, units in cargo) / vehicle[limit] - SLACK)
        for size, limit in (("unit", "capacity"), ("weight", "max_weight"), ("volume", "max_volume"))
        if limit in vehicle
    )


class PlainOrders:
    """Every open order must name its supplier."""

    def __init__(self, request, orders):
        self.request, self.broken = request, []
        ways = {
            (product["product"], source["supplier"]): Way(request, product, source)
            for product in request["products"]
            for source in product.get("sources", [product])
        }
        self.placed_value, self.value, placed = Counter(), Counter(), Counter()
        self.booked, self.cargo = defaultdict(Counter), defaultdict(Counter)
        for product in request["products"]:
            for order in product.get("open_orders", ()):
                way, day = ways[product["product"], order["supplier"]], order.get("order_date")
                if way.vehicle:
                    self.booked[way.carrier, max(order["arrival_date"], way.start)][way] += order["quantity"]
                if day:
                    placed[way, day] += order["quantity"]
                    self.placed_value[order["supplier"], day] += way.invoice(day, order["quantity"])
        for order in orders:
            way, day = ways[order.product, order.supplier], order.order_date
            self.broken += [(term, order.product, day) for term in way.broken_by(order, placed[way, day])]
            self.value[order.supplier, day] += way.invoice(day, order.quantity)
            if way.vehicle:
                self.cargo[way.carrier, order.arrival_date][way] += order.quantity
        lines = Counter((order.product, order.supplier, order.order_date) for order in orders)
        self.broken += [("one line", product, day) for (product, _, day), count in lines.items() if count > 1]
        self.fees = self.transport = 0
        self._check_values()
        self._check_vehicles()

    def _check_values(self):
        suppliers = {each["name"]: each for each in self.request["suppliers"]}
        for (name, day), value in self.value.items():
            supplier, earlier = suppliers[name], self.placed_value[name, day]
            spent = sum(money for (_, own), money in (self.value + self.placed_value).items() if own == day)
            if spent > self.request.get("budget", math.inf) + SLACK:
                self.broken.append(("budget", name, day))
            if value + earlier < supplier.get("min_value", 0) - SLACK:
                self.broken.append(("min_value", name, day))
            if not earlier and value < supplier.get("free_from", math.inf) - SLACK:
                self.fees += supplier.get("order_cost", 0)

    def _check_vehicles(self):
        for (carrier, day), cargo in self.cargo.items():
            vehicle, booked = next(iter(cargo)).vehicle, self.booked[carrier, day]
            anyway, needed = trips([*booked.items()]), trips([*booked.items(), *cargo.items()])
            self.transport += vehicle["cost"] * (needed - anyway)
            if needed > max(vehicle.get("max_per_period", math.inf), anyway):
                self.broken.append(("max_per_period", carrier, day))
